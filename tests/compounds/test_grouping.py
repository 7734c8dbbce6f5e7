"""Which rows are one compound, and what its mass and formula are."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from peakloom.compounds.formulas import formulas_with
from peakloom.compounds.table import reliable_first
from peakloom.model import FeatureTable, InputError, Sample
from peakloom.model.ions import formula_mass, is_loss
from peakloom.model.spectra import FeatureSpectra
from peakloom.quality import group_ions
from support.compounds import HIPPURIC, Mixture, ion_mz
from support.studies import table_of


def test_every_kind_of_ion_is_labelled():
    ions = {"[M+H]+": 1, "[M+Na]+": 0.3, "[M+K]+": 0.2, "[M+H-H2O]+": 0.1, "[2M+H]+": 0.05, "[3M+Na]+": 0.01}
    mixture = Mixture()
    own = mixture.add("C11H14N2O3S", ions | {"[M+Na+HCOONa]+": 0.02, 118.0651: 0.2}, size=1e8, resolved=True)
    features = mixture.result().table.features
    assert len(set(features["compound_id"][own])) == 1 and features["ion_probability"][own].min() > 0.9
    labels = {*ions, "[M+Na+HCOONa]+", "[fragment]+?", "[M+K]+ 41K", "[2M+H]+ 13C"}
    assert labels | {f"[M+H]+ {heavy}" for heavy in ("13C", "15N", "18O", "34S")} <= set(features["ion"][own])
    np.testing.assert_allclose(features["neutral_mass"][own], formula_mass("C11H14N2O3S"), atol=5e-4)


@pytest.mark.parametrize("formula", ["C14H11Cl2NO2", "C9H8BrNO2", "C8H5Br2NO"])
def test_halogens_make_no_second_compound(formula):
    mixture = Mixture("negative")
    own = mixture.add(formula, {"[M-H]-": 1})
    (row,) = mixture.compounds_of(own).itertuples()
    assert row.formula == formula and row.neutral_mass == pytest.approx(formula_mass(formula), abs=1e-3)


@pytest.mark.parametrize("charge", [2, 3])
def test_a_peptide_with_several_charges(charge):
    mixture = Mixture()
    own = mixture.add("C62H89N17O14", {f"[M+{charge}H]{charge}+": 1, "[M+H]+": 0.1})
    (row,) = mixture.compounds_of(own).itertuples()
    assert row.neutral_mass == pytest.approx(1295.6775, abs=3e-3) and "assumed_mass" not in row.flags


def test_a_dimer_of_two_compounds_does_not_join_them():
    mixture = Mixture("negative")
    first, second = (
        mixture.add(formula, {"[M-H]-": 1, "[M+FA-H]-": 0.1}, rt_s=300, resolved=True)
        for formula in (HIPPURIC, "C8H7NO4S")
    )
    mixture.add_row(ion_mz("C17H16N2O7S", "[M-H]-"), 300, 1e-8 * mixture.values[first[0]] * mixture.values[second[0]])
    assert sorted(mixture.compounds_of([*first, *second])["formula"]) == ["C8H7NO4S", HIPPURIC]


def test_dilution_joins_no_strangers():
    mixture = Mixture(dilution_sd=1.5)
    rows = [mixture.add(f"C{carbons}H{carbons + 3}NO3", {"[M+H]+": 1}, rt_s=300)[0] for carbons in range(8, 20, 2)]
    assert len(mixture.compounds_of(rows)) == len(rows)


@pytest.mark.parametrize(("samples", "spread"), [(1, 0.5), (6, 0.0), (0, 0.5)])
def test_a_single_run_replicates_and_no_values(samples, spread):
    mixture = Mixture(samples=samples, spread=spread)
    own = mixture.add(HIPPURIC, {"[M+H]+": 1, "[M+Na]+": 0.3})
    groups = group_ions(mixture.table())
    assert len(set(groups["compound_id"][own])) == 1
    assert groups["neutral_mass"][own[0]] == pytest.approx(formula_mass(HIPPURIC), abs=1e-3)


def test_a_tiny_partner_does_not_make_an_acetate_adduct():
    mixture = Mixture("negative")
    own = mixture.add("C8H7NO4S", {"[M-H]-": 1, ion_mz("C6H3NO2S", "[M-H]-"): 2e-4}, size=1e9)
    assert mixture.result().table.features["ion"][own[0]] == "[M-H]-?"


@pytest.mark.parametrize("adduct", ["[M+FA-H]-", "[M+Hac-H]-"])
def test_the_studys_own_adduct_decides_between_homologues(adduct):
    mixture = Mixture("negative", forms={"[M-H]-": 0.5, adduct: 1})
    own = mixture.add("C24H50NO7P", {adduct: 1, "[M+Cl]-": 0.1})
    assert mixture.compounds_of(own)["neutral_mass"].item() == pytest.approx(495.3325, abs=1e-3)


def test_a_fragment_in_the_spectrum_joins_where_nothing_else_tells():
    mixture = Mixture(samples=1)
    parent, fragment = mixture.add(HIPPURIC, {"[M+H]+": 1}, rt_s=300)[0], mixture.add_row(105.0335, 300.5, [1e5])
    spectra = FeatureSpectra.plain(np.array([parent]), [np.array([[77.039, 20], [105.0337, 100]])])
    plain, told = (group_ions(replace(mixture.table(), spectra=own))["compound_id"] for own in (None, spectra))
    assert plain[parent] != plain[fragment] and told[parent] == told[fragment]


def test_artefacts_are_flagged_and_filtered():
    mixture = Mixture("negative")
    offsets = (-0.258, -0.255, 0.103, 0.256, 0.259)
    own = mixture.add(HIPPURIC, {"[M-H]-": 1} | {178.051 + offset: 0.002 for offset in offsets}, size=1e9)
    result = mixture.result()
    flagged = np.flatnonzero(["artefact" in cell for cell in result.table.features["flags"]])
    np.testing.assert_allclose(result.table.mz[flagged] - 178.051, offsets, atol=1e-3)
    assert len(mixture.compounds_of(own)) == 1 and not np.isin(flagged, result.kept_rows).any()


def test_the_users_forms_and_elements():
    mixture = Mixture()
    own = mixture.add("C9H10INO3", {"[M+H]+": 1, "[M+Li]+": 0.4, "[M+H-HI]+": 0.1})
    chosen = {"adducts": ["[M+Li]+", "[M+I]-"], "losses": ["HI"], "elements": ["I"]}
    assert mixture.compounds_of(own, compounds=chosen)["formula"].tolist() == ["C9H10INO3"]
    assert {"[M+Li]+", "[M+H-HI]+"} <= set(mixture.result(compounds=chosen).table.features["ion"][own])
    for wrong in ({"adducts": ["M+X"]}, {"losses": ["water!"]}, {"elements": ["Xx"]}):
        with pytest.raises((AssertionError, InputError), match=r"unknown|no formula|cannot have"):
            mixture.result(compounds=wrong)


@pytest.mark.parametrize("error_ppm", [-6.0, 0.0, 3.0])
def test_the_mass_error_is_measured_and_removed(error_ppm):
    mixture = Mixture(error_ppm=error_ppm)
    result = mixture.result()
    assert result.record.compounds.mass_error_ppm == pytest.approx(error_ppm, abs=0.6)
    formulas, probability = (result.compounds.columns[name] for name in ("formula", "formula_probability"))
    is_right = np.isin(formulas, mixture.formulas)
    assert is_right.mean() > 0.85 and is_right[probability >= 0.9].mean() > 0.95 and (probability >= 0.9).sum() > 30
    masses = list(map(formula_mass, formulas[is_right]))
    assert np.median(np.abs(result.compounds.columns["neutral_mass"][is_right] / masses - 1)) < 1e-6


def test_masses_without_formulas_show_no_error():
    table = (mixture := Mixture()).table()
    shift = np.random.default_rng(0).uniform(-0.03, 0.03, 10_000)[np.array(mixture.owner)]
    record = mixture.result(replace(table, features=table.features | {"mz": table.mz + shift})).record.compounds
    assert record.mass_error_ppm is None and record.sure_formulas < 0.1 * record.count


@pytest.mark.parametrize("ppm", [0.5, 8])
def test_the_tolerance_comes_from_the_data(ppm):
    mixture = Mixture(ppm=ppm)
    result = mixture.result()
    assert result.record.compounds.difference_sd_ppm == pytest.approx(1.3 * ppm, rel=0.35)
    assert len(result.compounds.rows) == pytest.approx(len(mixture.formulas), rel=0.05)


@pytest.mark.parametrize("decimals", [1, 4])
def test_unit_resolution_gets_groups_but_no_formulas(decimals):
    table = (mixture := Mixture()).table()
    mz = (table.mz + np.random.default_rng(0).normal(0, 0.05, len(table))).round(decimals)
    result = mixture.result(replace(table, features=table.features | {"mz": mz}))
    assert result.record.compounds.difference_sd_ppm is None and not any(result.compounds.columns["formula"])
    assert len(result.compounds.rows) == pytest.approx(len(mixture.formulas), rel=0.1)


def test_known_names_go_to_compounds_and_settle_their_masses():
    mixture = Mixture()
    own, lone = (
        mixture.add(HIPPURIC, {"[M+H]+": 1, "[M+Na]+": 0.3, "[M+H-H2O]+": 0.2}),
        mixture.add("C6H12O6", {"[M+Na]+": 1}),
    )
    table = mixture.table()
    name, ion = np.full((2, len(table)), "", object)
    water = own[np.abs(table.mz[own] - 162.055).argmin()]
    name[[own[0], water, lone[0]]] = "hippuric acid", "quinolinediol", "glucose"
    ion[[own[0], water, lone[0]]] = "[M+H]+", "[M+H]+", "[M+Na]+"
    columns = {"known_name": name, "known_ion": ion, "known_rt_s": table.rt_s}
    result = mixture.result(replace(table, features=table.features | columns))
    assert (
        set(result.compounds.columns["name"])
        == set(result.table.features["known_name"])
        == {"", "hippuric acid", "glucose"}
    )
    assert result.table.features["ion"][lone[0]] == "[M+Na]+"


def test_the_quantified_ion_is_present_and_is_the_one_that_the_filter_keeps():
    mixture = Mixture()
    own = mixture.add(HIPPURIC, {"[M+H]+": 0.2, "[M+Na]+": 1})
    mixture.values[own[0]][:4] = np.nan
    result = mixture.result(filter={"one_per_compound": True})
    np.testing.assert_array_equal(result.kept_rows, result.compounds.rows)
    assert result.table.features["ion"][np.intersect1d(own, result.kept_rows)].tolist() == ["[M+Na]+"]


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.lists(
        st.tuples(
            st.sampled_from([1.0, 20.5, 100, 101.0034, 121.982, 200, 4e3, np.nan]),
            st.sampled_from([0, 5.0, 5.1, np.nan]),
            st.sampled_from([0, -1, 1e3, 1e6, np.nan]),
        ),
        max_size=6,
    )
)
def test_any_small_table_gets_a_compound_for_each_row(rows):
    mz, rt_s, values = np.array(rows, float).reshape(-1, 3).T
    table = FeatureTable(features={"mz": mz, "rt_s": rt_s}, samples=["a"], values=values[:, None])
    result = Mixture(compounds=0, samples=1).result(table)
    assert set(result.compounds.columns["compound_id"]) == set(result.table.features["compound_id"])
    assert result.compounds.columns["ions"].sum() == len(table) - result.record.compounds.artefacts


@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.integers(2, 50), st.integers(0, 8), st.integers(0, 4), st.integers(0, 12), st.integers(0, 1))
def test_a_formula_is_among_those_of_its_mass(carbon, unsaturation, nitrogen, oxygen, sulfur):
    counts = [carbon, 2 * (carbon - min(unsaturation, carbon)) + 2 + nitrogen, nitrogen, oxygen, sulfur, 0, 0, 0, 0]
    formulas = formulas_with(())
    mass = formula_mass(formulas.text(np.array(counts)))
    (found,) = formulas.near(np.array([mass + 1e-3]), np.array([2e-3]))
    assert counts in found.counts.tolist() and np.abs(found.mass - mass - 1e-3).max() <= 2e-3


def test_losses_are_told_from_adducts():
    assert all(map(is_loss, ["[M+H-H2O]+", "[M-H-CO2]- 13C", "[M-H2O-H]-", "[M+H-2H2O]+?", "[fragment]-?"]))
    assert not any(map(is_loss, ["[M-H]-", "[M+Na-2H]-", "[M-H+HCOONa]-", "[M-2H]2-", "[2M+Fe-H]+ 13C", ""]))


def test_a_background_ion_in_many_rows_does_not_set_the_mass_error():
    mixture = Mixture(compounds=25)
    for rt_s in range(20, 600, 4):
        mixture.add_row(ion_mz("C6H15N", "[M+H]+") * (1 + 12e-6), rt_s, np.full(mixture.samples, 1e8))
    assert mixture.result().record.compounds.mass_error_ppm == pytest.approx(0, abs=0.6)


def test_a_polarity_that_the_adducts_contradict_is_told():
    mixture = Mixture("negative")
    assert not mixture.result().warnings
    assert "adducts are those of the other" in mixture.result(replace(mixture.table(), polarity="positive")).warnings[0]


def test_scaled_values_give_no_wrong_masses():
    table = (mixture := Mixture()).table()
    logs = np.log2(table.values)
    compounds = mixture.result(replace(table, values=logs - logs.mean(axis=1, keepdims=True))).compounds.columns
    masses = compounds["neutral_mass"][["assumed_mass" not in cell for cell in compounds["flags"]]]
    assert (
        masses.size > 90
        and np.abs(masses[:, None] - list(map(formula_mass, mixture.formulas))).min(axis=1).max() < 0.01
    )


def test_all_elements_can_be_asked_for():
    formulas = formulas_with(("F", "Cl", "Br", "I", "Si", "Se", "B", "As"))
    (found,) = formulas.near(np.array([formula_mass("C8HF15O2")]), np.array([1e-4]))
    assert "C8HF15O2" in map(formulas.text, found.counts)


@pytest.mark.parametrize(
    ("cv_percent", "flags", "best"),
    [([14, 9, 3], ["", "", ""], 0), ([29, 9, 3], ["", "", ""], 1), ([5, 9, 3], ["saturated", "", "low_snr"], 1)],
)
def test_a_small_ion_that_is_steady_by_luck_is_not_quantified(cv_percent, flags, best):
    table = table_of(np.array([[100.0], [50], [2]]), [Sample(name="a")], flags=flags)
    table.features["qc_cv_percent"] = np.array(cv_percent, float)
    assert reliable_first(table, table.features["feature_id"][[0, 0, 0]])[0] == best

import numpy as np
import pandas as pd
import pytest
from peakloom import lcms
from peakloom.formats import read_known_table, write_known_table
from peakloom.lcms.known.results import update_known
from peakloom.lcms.picking.learned import as_arrays, forest_scores
from peakloom.model import FeatureTable, InputError, KnownTable
from peakloom.model.ions import COMMON_ELEMENTS, USUAL_ADDUCTS, formula_mass, parse_adduct
from peakloom.model.known import KnownIons
from pyteomics.mass import nist_mass
from support import outside_data
from support.runs import CROWD, FLOOR, make_run, rows_at


def known(**columns):
    return KnownTable(ions=KnownIons.of(**columns))


def features(mz, rt_s, values):
    return FeatureTable(
        features={"mz": np.array(mz), "rt_s": np.array(rt_s, float)},
        samples=list("abc")[: len(values[0])],
        values=np.array(values, float),
    )


def test_ions_of_metabolites(tmp_path):
    (path := tmp_path / "list.csv").write_text(
        "name,formula\nglucose,C6H12O6\nfructose,C6H12O6\ncholine,C5H14NO+\nammonium,NH4+\n"
    )
    ions = read_known_table(path, polarity="positive", adducts=["M+Na", "M-H", "[2M+H-H2O]+"]).ions
    assert ions.name.tolist() == ["ammonium", "choline", "glucose/fructose", "glucose/fructose"]
    np.testing.assert_allclose(ions.mz, [18.03383, 104.10699, 203.05261, 343.12349], atol=2e-5)
    negative = read_known_table(path, polarity="negative")
    assert (
        negative.ions.mz == pytest.approx([179.05611], abs=2e-5)
        and "2 ions of the other polarity" in negative.warnings[0]
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("mz,rt_s\n100,5\n,6\n", "line 3, column 'mz'"),
        ("mz,rt_s\n100,soon\n", "line 2, column 'rt_s'"),
        ("formula\nC6Xx\n", "line 2, column 'formula'"),
        ("mz,format_version\n100,2\n", "newer Peakloom"),
    ],
)
def test_malformed_table(tmp_path, text, cause):
    (tmp_path / "bad.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_known_table(tmp_path / "bad.csv", polarity="positive")


def test_usual_adducts_have_their_exact_masses():
    expected = pd.read_csv(outside_data("aplcms", "reference", "adduct_check.csv"))
    assert set(expected["adduct"]) == set(USUAL_ADDUCTS)
    got = [parse_adduct(name).mz(100.0) for name in expected["adduct"]]
    np.testing.assert_allclose(got, 100 / expected["divider_exact"] + expected["addition_exact"], atol=1e-5)


def test_aplcms_table_is_read():
    ions = read_known_table(outside_data("aplcms", "data", "known_table_hplus.csv.gz")).ions
    assert len(ions) == 10098 and (ions.ion[0], ions.hmdb_id[0]) == ("M+H", "HMDB59597") and np.isnan(ions.rt_s).all()


def test_matching_is_optimal_and_not_greedy():
    table = features([300.0, 300.0], [100, 125], [[1], [1]])
    assert lcms.match_known(table, known(mz=[300.0, 300.0], rt_s=[110, 80])).feature.tolist() == [1, 0]


def test_stored_times_are_mapped_onto_the_studys_clock():
    mz, rt_s, _ = np.array(CROWD).T
    table = features([*mz, mz[30]], [*rt_s, 1.5 * rt_s[30] + 20], np.ones((mz.size + 1, 1)))
    assert lcms.match_known(table, known(mz=mz, rt_s=1.5 * rt_s + 20)).feature.tolist() == list(range(mz.size))


def test_updates_pool_like_one_study_and_count_no_run_twice(tmp_path):
    table, times = known(mz=[300.0, 500.0]), np.array([[99.0, 101, 104, 96, 100, 107]])
    for half, runs in ((slice(0, 3), "abc"), (slice(3, 6), "def"), (slice(3, 6), "def")):
        study = features([300.0], [100], times[:, half] * 10)
        write_known_table(
            tmp_path / "known.tsv",
            update_known(
                table, study, lcms.match_known(study, table), times[:, half], list(runs), lcms.KnownSettings()
            ),
        )
        table = read_known_table(tmp_path / "known.tsv")
    ions = table.ions
    assert (ions.runs.tolist(), ions.found_share.tolist()) == ([6, 6], [1, 0])
    np.testing.assert_allclose(
        [ions.rt_s[0], ions.rt_sd_s[0], ions.rt_max_s[0]], [times.mean(), times.std(ddof=1), 107]
    )


def test_known_ion_is_found_on_weaker_evidence():
    picked = [lcms.pick_peaks(make_run([(700, 100, 1.7 * FLOOR * (seed < 3))], seed)) for seed in range(16)]
    plain = lcms.align_peaks([peak_list for peak_list, _ in picked])
    table = lcms.recover_table(
        lcms.seek_known(plain, picked, known(mz=[700.0, 750.0])), picked, list("abcdefghijklmnop")
    )
    assert not rows_at(plain.features.mz, 700).size and len(table) == len(plain.features) + 1
    assert table.status[rows_at(table.mz, 700)].tolist() == [[2] * 3 + [0] * 13]


def test_density_detection_gives_the_same_areas():
    run = make_run([(700, 100, 1e5), (700, 108, 5e4)], ridges=[(720, 1e4)])
    plain, dense = (
        lcms.pick_peaks(run, lcms.PickSettings(method=method))[0].peaks for method in ("run_filter", "density")
    )
    np.testing.assert_allclose(dense.area[dense.snr > 3], plain.area[plain.snr > 3], rtol=0.03)


@pytest.mark.parametrize(("every", "cause"), [(200, "too few"), (2, "no better than chance")])
def test_learning_falls_back_and_says_so(every, cause):
    crowd = [(150 + 1.713 * n, 20 + 0.4 * n, 1e4) for n in range(400)]
    run, settings = make_run(crowd=crowd), lcms.PickSettings(method="learned")
    model = lcms.train_detector([run], known(mz=[mz for mz, _, _ in crowd[::every]]), settings)
    assert cause in model.warnings[0] and len(lcms.pick_peaks(run, settings, model=model)[0].peaks) == 400


def test_stored_forest_scores_like_scikit_learn():
    from sklearn.ensemble import RandomForestClassifier

    x = np.random.default_rng(0).random((300, 4), np.float32)
    forest = RandomForestClassifier(5, max_depth=5, random_state=0).fit(x, x[:, 0] + x[:, 1] > 1)
    np.testing.assert_allclose(forest_scores(as_arrays(forest), x), forest.predict_proba(x)[:, 1])


@pytest.mark.parametrize(
    ("forms", "mz"),
    [
        ("[M+HAc-H]- [M+OAc]- [M+Ac-H]- [M+Hac-H]- [M+CH3COO]- [M+AcOH-H]- M+HAc-H [M+Ac]-", 159.01385),
        ("[M+FA-H]- [M+FA]- [M+HCOO]- [M+formate]-", 144.99820),
        ("[M+ACN+H]+ [M+MeCN+H]+ [M+CH3CN+H]+", 142.03383),
        ("[M+MeOH+H]+ [M+CH3OH+H]+", 133.03349),
        ("[M+IsoProp+H]+ [M+IPA+H]+", 161.06479),
    ],
)
def test_abbreviations_are_no_elements(forms, mz):
    np.testing.assert_allclose([parse_adduct(form).mz(100.0) for form in forms.split()], mz, atol=2e-5)


@pytest.mark.parametrize("form", ["[M+Pr]+", "[M+Ts]-", "[M+Am+H]+", "[M+U]+"])
def test_an_implausible_element_is_refused(form):
    with pytest.raises(InputError, match="unknown"):
        parse_adduct(form)


@pytest.mark.parametrize("mode", ["hybrid", "targeted"])
def test_an_isomer_without_a_peak_moves_no_other(mode):
    table = features([189.076] * 4, [313, 332, 351, 370], np.ones((4, 1)))
    isomers = known(mz=[189.076] * 4, rt_s=[294, 312, 333, 350])
    matches = lcms.match_known(table, isomers, lcms.KnownSettings(rt_tol_s=30, mode=mode))
    assert matches.feature.tolist() == [-1, 0, 1, 2]


def test_the_common_elements_weigh_what_the_full_table_says():
    assert {symbol: nist_mass[symbol][0][0] for symbol in COMMON_ELEMENTS} == COMMON_ELEMENTS
    assert formula_mass("(CD3)2Se") == pytest.approx(116.00113, abs=1e-5)

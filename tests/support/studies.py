"""Tables with known drift, and their results without a workflow."""

import numpy as np
from peakloom.model import FeatureTable, Sample
from peakloom.model.record import FileInput, Record
from peakloom.model.result import Result
from peakloom.model.table import feature_ids
from peakloom.project.config import TableDataset
from peakloom.project.validation import validated
from peakloom.study.assessment import finished


def sequence(batches=2, runs=30, qc_every=5):
    """Two groups in turn, and a QC at the start and then every so often."""
    return [
        Sample(
            name=f"b{batch}_{run}",
            batch=f"b{batch}",
            type="sample" if run % qc_every else "qc",
            group=("control", "treated")[run % 2] if run % qc_every else "",
            order=batch * runs + run,
        )
        for batch in range(batches)
        for run in range(runs)
    ]


def abundances(samples, features=120, noise=0.03, seed=1):
    rng = np.random.default_rng(seed)
    return np.exp(rng.normal(11, 1.5, (features, 1)) + rng.normal(0, noise, (features, len(samples))))


def table_of(values, samples, **columns):
    mz, rt_s = 100 + 3.37 * np.arange(len(values)), 60 + 7.0 * np.arange(len(values))
    features = {"feature_id": feature_ids(mz, rt_s), "mz": mz, "rt_s": rt_s}
    features |= {name: np.array(column, object) for name, column in columns.items()}
    return FeatureTable(features=features, samples=[one.name for one in samples], values=values, polarity="positive")


def result_of(table, samples, **settings):
    problems = []
    config = validated(TableDataset, {"table": "t.csv", **settings}, "", problems)
    assert not problems, problems
    result = Result(
        name="s", kind="table", table=table, samples=samples, record=Record(inputs=[FileInput(file="t.csv")])
    )
    return finished(result, config, [])

"""What users stored with a release opens whole. The samples in stored/ are only ever added to."""

import csv
import json
import shutil
from pathlib import Path

import pytest

import qcva

#: The CVA of problem-1.toml.
CVA = 147.15037593


@pytest.fixture
def stored(tmp_path):
    return Path(shutil.copytree(Path(__file__).with_name("stored"), tmp_path / "stored"))


def lines(path):
    return [json.loads(line) for line in path.read_text(encoding="utf-8").splitlines()]


def test_a_problem_as_a_file_and_as_data(stored):
    data = json.loads((stored / "problem-1.json").read_text(encoding="utf-8"))
    for problem in (qcva.load(stored / "problem-1.toml"), qcva.Problem(**data)):
        assert qcva.estimate(problem, "exact").value == pytest.approx(CVA, rel=1e-6)


def test_a_result(stored):
    data = json.loads((stored / "result-1.json").read_text(encoding="utf-8"))
    assert qcva.Result.from_dict(data).to_dict().items() >= data.items()


@pytest.mark.filterwarnings("ignore::qcva.AccuracyWarning")
@pytest.mark.parametrize("name", ["journal-1", "journal-1-device"])
def test_a_finished_journal(stored, name):
    recorded, result = lines(stored / name / "journal.jsonl")[-1]["result"], qcva.resume(stored / name)
    assert [result.value, *result.interval] == pytest.approx([recorded["value"], *recorded["interval"]])
    assert result.shots == recorded["shots"]


def test_an_unfinished_journal_keeps_its_counts_and_ends(stored):
    file = stored / "journal-1-unfinished" / "journal.jsonl"
    before = lines(file)
    assert [record["event"] for record in before].count("counts") == 2
    assert qcva.resume(file.parent).value == pytest.approx(CVA, rel=0.1)
    assert lines(file)[: len(before)] == before


def test_a_study_runs_nothing_again(stored):
    with (stored / "study-1-results" / "results.csv").open(encoding="utf-8-sig") as file:
        values = [float(row["value"]) for row in csv.DictReader(file)]
    table = qcva.study(stored / "study-1.toml", workers=0)
    assert table.ran == 0 and table["value"] == values
    assert table["reference"] == pytest.approx([CVA] * 4)

import calibration
import numpy as np
import pytest
from helpers import TINY, opening, plan_of, table
from scipy import stats
from statsmodels.stats.multitest import multipletests

from eegteach.evaluation.contrasts import difference
from eegteach.support.errors import UserError

TEACHERS = {"t": {"kind": "envelope", "tokens": 4}, "u": {"kind": "mel", "tokens": 4}}
SEGMENTS = np.full(10, 10**6)


def test_with_one_seed_each_it_is_a_paired_t_test():
    a, b = np.random.default_rng(0).integers(3e5, 6e5, (2, 1, 10))
    expected = stats.ttest_rel(a[0] / 1e6, b[0] / 1e6)
    assert difference(a, b, SEGMENTS)[1:] == pytest.approx(
        (*expected.confidence_interval(), expected.pvalue)
    )


def test_with_listeners_all_alike_it_is_welchs_test_over_seeds():
    a, b = (np.random.default_rng(n).integers(3e5, 6e5, (n, 1)) for n in (4, 6))
    expected = stats.ttest_ind(a[:, 0], b[:, 0], equal_var=False).pvalue
    assert difference(a.repeat(10, 1), b.repeat(10, 1), SEGMENTS).p == pytest.approx(expected)


@pytest.mark.parametrize(
    ("listeners", "seeds", "suiting_sd", "seed_sd"),
    [(12, 3, 0, 0.06), (12, 3, 0.02, 0.02), (4, 5, 0.06, 0.01), (8, 1, 0.03, 0)],
)
def test_equal_models_seldom_get_a_verdict(listeners, seeds, suiting_sd, seed_sd):
    random = np.random.default_rng(0)
    assert calibration.verdict_rate(random, 800, listeners, seeds, 0, suiting_sd, seed_sd) <= 0.07


def test_a_gain_of_twice_the_seed_noise_is_mostly_found_at_five_seeds():
    random, gain = np.random.default_rng(0), 2 * calibration.SEED_SD
    assert calibration.verdict_rate(random, 400, 12, 5, gain, 0.01) > 0.55


def test_by_default_a_taught_model_meets_its_twin_and_its_shuffled_control(tmp_path):
    pulled = {"method": "contrastive", "encoder": "1d", "sweep": {"weight": [0, 0.1]}}
    models = {
        "scratch": TINY | {"seeds": [0, 1], "pretrain_epochs": 7},
        "wider": TINY | {"width": 16},
        "taught": TINY | {"teacher": "t", "sweep": {"teacher.tokens": [4, 8]}},
        "shuffled": TINY | {"teacher": "t", "control": "shuffled_teacher"},
        "other": TINY | {"teacher": "u"},
        "aside": TINY | {"teacher": "u", "control": "reference"},
        "lonely": TINY | {"teacher": "t", "epochs": 9},
        "pulled": pulled,
    }
    plan = plan_of(tmp_path, teachers=TEACHERS, models=models)
    assert plan.evaluation.arguments["contrasts"] == [
        ("other", "scratch"),
        ("pulled", "pulled[weight=0]"),
        ("taught", "scratch"),
        ("taught", "shuffled"),
    ]
    training = {run["model"]: run["training"] for run in plan.runs}
    assert training["aside"] == training["other"]


@pytest.mark.parametrize(
    ("contrasts", "message"),
    [
        ([["a", "scrach"]], "no model 'scrach'. Did you mean 'scratch'"),
        ([["a", "a"]], "against itself"),
        ([["a", "scratch"], ["scratch", "a"]], "paired twice"),
        (["a", "scratch"], "should be a pair of models"),
        ([["a", "b"]], "share no protocol"),
    ],
)
def test_a_question_that_cannot_be_answered_is_refused(tmp_path, contrasts, message):
    protocols = ["excerpts", "listeners"]
    models = {name: TINY | {"protocols": p} for name, p in zip("ab", protocols, strict=True)}
    with pytest.raises(UserError, match=message):
        plan_of(
            tmp_path, protocols=protocols, contrasts=contrasts, models=models | {"scratch": TINY}
        )


def test_each_verdict_reaches_the_table_and_the_opening(tmp_path):
    models = {
        "good": {"method": "components"},
        "poor": {"method": "bandpower", "trees": 5, "control": "permuted_labels"},
        "alike": {"method": "components", "shrinkage": 0.41},
        "net": TINY | {"seeds": [0, 1]},
    }
    plan = plan_of(
        tmp_path,
        dataset={"listeners": 8, "duration_s": 24, "response": 1},
        models=models,
        contrasts=[["good", "poor"], ["poor", "alike"], ["good", "alike"], ["good", "net"]],
        ensemble_sizes=[],
    )
    found, scores = table(plan, "contrasts"), table(plan, "scores").set_index("model")["accuracy"]
    assert " ".join(found) == "protocol target a b difference ci_low ci_high p p_holm verdict"
    assert found["verdict"].tolist() == ["better", "worse", "not shown", "too few seeds"]
    assert found["difference"][3] == pytest.approx(
        scores["good@42"] - scores.filter(like="net").mean()
    )
    assert found["p_holm"][:3].tolist() == pytest.approx(
        multipletests(found["p"][:3], method="holm")[1]
    )
    text = opening(plan)
    for words in ("good is better than poor", "poor is worse than alike", "good against net"):
        assert words in text
    assert "good is not shown to differ from alike" in text
    assert (text.count("better than"), text.count("worse than"), text.count("to differ from")) == (
        1,
        1,
        1,
    )
    assert "whether a teacher helps" not in text


def test_the_opening_claims_nothing_about_a_teacher_without_a_contrast(tmp_path):
    models = {"scratch": TINY, "taught": TINY | {"teacher": "t"}}
    plan = plan_of(tmp_path, teachers=TEACHERS, models=models, contrasts=[])
    assert table(plan, "contrasts").empty
    assert "Nothing here says whether a teacher helps" in opening(plan)
    assert not any(words in opening(plan) for words in ("points", "Too few seeds"))

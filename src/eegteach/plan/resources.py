"""What a job asks the scheduler for. These are estimates; a profile can override any of them."""

from eegteach.plan.jobs import Job
from eegteach.plan.planner import Plan
from eegteach.study.models import Model, Neural

MANY_THREADS = 8
PROCESS_MB = 1000  # Python with torch. The EEG is mapped from disk, and shared between jobs.
WORTH_THREADS_MB = 500  # Smaller networks run faster side by side, on one thread each.
TEACHER_STAGES = ("muq", "codes", "musicgen")


def threads(plan: Plan, job: Job) -> int:
    clusters_muq = job.stage == "teacher" and job.arguments["kind"] == "muq"
    large_network = isinstance(_model(job), Neural) and _working_mb(plan, job) > WORTH_THREADS_MB
    large = job.stage in TEACHER_STAGES or clusters_muq or large_network
    return (plan.study.threads or MANY_THREADS) if large else 1


def model_mb(plan: Plan, job: Job) -> int:
    return PROCESS_MB + _working_mb(plan, job)


def uses_gpu(plan: Plan, job: Job) -> bool:
    capable = job.stage in TEACHER_STAGES or isinstance(_model(job), Neural)
    return capable and plan.study.device != "cpu"


def _model(job: Job) -> Model | None:
    model = job.arguments.get("model")
    return _model(model) if isinstance(model, Job) else model


def _working_mb(plan: Plan, job: Job) -> int:
    if (model := _model(job)) is None:
        return 0
    return round(model.working_bytes(plan.shape, pretraining=job.stage == "pretrain") / 1e6)

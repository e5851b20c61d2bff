"""Each segment's covariance matrix, in its tangent space, into a logistic regression.

It needs pyRiemann: pip install pyriemann
"""

from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline


def build(shape, strength=1.0):
    return make_pipeline(
        Covariances("oas"),  # Shrunk, since re-referenced EEG has a singular covariance.
        TangentSpace(),
        LogisticRegression(C=1 / strength, max_iter=1000),
    )

"""EEGNet, a compact convolutional network.

It needs braindecode: pip install braindecode
"""

from braindecode.models import EEGNet


def build(shape, dropout=0.25):
    return EEGNet(
        n_chans=shape.channels,
        n_times=shape.samples,
        n_outputs=shape.classes,
        kernel_length=round(shape.rate_hz / 2),  # Half a second.
        drop_prob=dropout,
    )

#!/usr/bin/env bash
# Without its dependencies: it pins an av that must be compiled, and a current wheel serves as well.
python -m pip install --quiet --no-deps audiocraft==1.3.0

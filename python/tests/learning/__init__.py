"""PyTorch Geometric. `python/test-torch` installs it and runs these."""

import pytest

pytest.importorskip("torch_geometric")

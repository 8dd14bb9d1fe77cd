import numpy as np
import pytest

from sim.nulls.sup_f import sup_f_p_value


# Where strucchange:::pvalue.Fstats(x, "supF", k, ((1 - trim) / trim)^2) is 0.1
@pytest.mark.parametrize(
    ("k", "trim", "critical"),
    [(1, 0.15, 7.0749), (3, 0.05, 13.2937), (6, 0.15, 17.9104), (10, 0.25, 23.2899), (40, 0.15, 66.2729)],
)
def test_against_hansens_approximation(k, trim, critical):
    assert sup_f_p_value(np.array([critical]), k, trim, 1 - trim)[0] == pytest.approx(0.1, abs=0.003)


def test_it_falls_steadily_into_the_far_tail():
    p_values = sup_f_p_value(np.linspace(1, 1000, 5000), 2, 0.15, 0.85)
    assert (np.diff(p_values) < 0).all()
    assert p_values[0] <= 1 and 0 < p_values[-1] < 1e-200

import pytest
from helpers import study

import sim


def test_options_among_the_names_are_pointed_to_their_place():
    with pytest.raises(sim.UserError, match="Put options under test_options"):
        sim.run(study(tests=[{"reset": {"powers": 2}}]))

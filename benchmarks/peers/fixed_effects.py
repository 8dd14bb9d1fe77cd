"""What a user of pyfixest would run: python fixed_effects.py FILE FORMULA."""

import sys

import pandas as pd
import pyfixest

pyfixest.feols(sys.argv[2], pd.read_csv(sys.argv[1]), vcov={"CRV1": "unit"}).summary()

"""The main twin: errors with the residuals' own shape and any correlation that they show, and the model's dynamics."""

from dataclasses import dataclass, field, replace

import numpy as np

from sim.checking.inference.methods import Methods
from sim.checking.model.autoregression import ONE_SE_BELOW
from sim.checking.model.lagged_response import lag_of
from sim.checking.twin.predictors import SAME_ROW_Z, Predictor, predictors, z_of_correlation
from sim.checking.twin.twin import Issue, Twin, residual_pool
from sim.compiled.kernels import Array
from sim.dgp.streams import stream
from sim.diagnostics.within_units import has_unit_effects
from sim.nulls.correlation import AR1Errors


@dataclass
class _Draft:
    """A twin's scenario while it is put together, a feature of the data at a time."""

    methods: Methods
    truth: Array
    fixed_mean: Array  # what the columns that stay fixed, and any effects, add to y
    residuals: Array
    data: dict[str, Array] = field(default_factory=dict)
    regressors: dict[str, str] = field(default_factory=dict)
    columns: dict[int, str] = field(default_factory=dict)
    mean: list[str] = field(default_factory=lambda: ["fixed_mean"])
    error: list[str] = field(default_factory=list)
    words: list[str] = field(default_factory=list)

    def _term(self, column: int) -> str:
        return self.methods.regression.sample.terms[self.methods.regression.kept[column]]

    def add_lags_of_y(self) -> None:
        """Generate y from its own lags, with the model refitted at a cautious root."""
        fit, model, lagged = self.methods.fit, self.methods.autoregression, self.methods.lag_columns
        assert model
        lags = fit.design.x[:, lagged]
        recursion = model.at_cautious_root(lags, fit.y, stream(fit.design.seed, "root"))
        self.fixed_mean, self.residuals = recursion.driver[0], recursion.residuals[0]
        # Its mean in that model has no error, so least squares on it gives the other coefficients exactly.
        self.truth = self.methods.estimates_for(
            self.fixed_mean + recursion.coefficients[0] @ (lags[0] - model.presample)
        )
        for i, column in enumerate(lagged):
            self.data |= {f"link{column}": model.links[i], f"presample{column}": model.presample[i]}
            earlier = f"link{column} * lag(y, {model.rows_back[i]})"
            self.columns[column] = f"presample{column} + {earlier}"
            self.mean.append(f"{recursion.coefficients[0, i]:.17g} * {earlier}")
            self.truth[column] = recursion.coefficients[0, i]
        root = float(recursion.coefficients.sum())
        self.words.append(f"the response generated from its own lags (root {root:.2f})")

    def _generate(self, column: int, expression: str) -> None:
        self.regressors[f"x{column}"], self.columns[column] = expression, f"x{column}"
        self.fixed_mean = self.fixed_mean - self.truth[column] * self.methods.fit.design.x[0, column]
        self.mean.append(f"{self.truth[column]:.17g} * x{column}")

    def _paired(self, values: Array, shocks: dict[str, Array]) -> tuple[list[str], Array]:
        """The terms of a regression of `values` on the `shocks`, which are keyed by expression, and what it leaves."""
        if not shocks:
            return [], values
        matrix = np.column_stack(list(shocks.values()))
        slopes = np.linalg.lstsq(matrix, values)[0]
        return [f"{slope:.17g} * {name}" for name, slope in zip(shocks, slopes, strict=True)], values - matrix @ slopes

    def _generate_lags_of(self, column: int) -> None:
        """Generate each other column that is a lag of this generated one."""
        x = self.methods.fit.design.x[0]
        for other in range(len(x)):
            if other in self.columns or np.ptp(x[other]) == 0:
                continue
            if lag := lag_of(x[column], x[other], self.methods.follows):
                self.data |= {f"link{other}": 1.0 * lag.holds, f"presample{other}": x[other] * ~lag.holds}
                self._generate(other, f"presample{other} + link{other} * lag(x{column}, {lag.rows_back})")

    def add_predictors(self, found: list[Predictor]) -> None:
        """Generate these regressors, and any lags of them, with their shocks paired with the errors as in the data."""
        has_a_next_row = np.append(self.methods.follows[1:], False)
        news: dict[str, Array] = {}  # by their expressions, the shocks that move each regressor's next row
        same_row: dict[str, Array] = {}  # and those that moved its own row, where the errors share in them
        for predictor in found:
            if (j := predictor.column) in self.columns:
                continue
            shared, own = self._paired(predictor.next_shocks, news)
            own = own[has_a_next_row]
            self.data |= {f"own{j}": own - own.mean(), f"drift{j}": predictor.drift, f"link{j}": predictor.link}
            self.regressors[f"news{j}"] = " + ".join([*shared, f"resample(own{j})"])
            news[f"news{j}"] = predictor.next_shocks
            self._generate(j, f"ar(drift{j} + follows * lag(news{j}), link{j})")
            self._generate_lags_of(j)
            if z_of_correlation(self.residuals, predictor.shocks) > SAME_ROW_Z:
                same_row[f"follows * lag(news{j})"] = predictor.shocks
            correlation = np.corrcoef(self.residuals, predictor.next_shocks)[0, 1]
            self.words.append(
                f"{self._term(j)} generated anew (root {predictor.root:.2f}, its shocks correlated {correlation:.2f} "
                "with the errors before them)"
            )
        self.error, self.residuals = self._paired(self.residuals, news | same_row)


def autocorrelated(errors: AR1Errors, residuals: Array, leverage: Array) -> tuple[str, dict[str, Array]]:
    """The expression of AR(1) errors whose innovations are resampled from those of the residuals, and its variables."""
    innovations = errors.whitened(residuals[None])[0]
    data = {"innovations": residual_pool(innovations, leverage), "rho": errors.rho * errors.follows}
    return "ar(resample(innovations) * sqrt(1 - rho^2), rho)", data


def _issue(methods: Methods, *, has_generated_columns: bool, rho: float) -> Issue:
    """The finding to make if a method fails on the main twin, whose errors have the autocorrelation `rho`."""
    design = methods.fit.design
    has_effects = has_unit_effects(design) or methods.regression.has_cluster_effects or bool(design.effects)
    if methods.autoregression and (rho or (methods.has_several_series and has_effects)):
        return "dynamic_bias"
    return "persistence" if has_generated_columns or rho else "response"


def main_twin(methods: Methods, *, is_serial: bool) -> Twin:
    """The twin with the data's dynamics, and errors like the residuals in shape and, if `is_serial`, correlation."""
    fit, regression = methods.fit, methods.regression
    errors = None
    if is_serial and regression.in_time:
        errors = methods.fitted_autocorrelation(replace(regression.in_time, order=np.arange(fit.n)), ONE_SE_BELOW)
    rho = errors.rho if errors else 0.0

    draft = _Draft(methods, regression.estimates.copy(), fit.fitted[0], fit.residuals[0])
    if methods.autoregression:
        draft.add_lags_of_y()
    # With autocorrelated errors and no lag of y to take that up, a regressor's shocks seem to move with them by chance.
    if methods.autoregression or not rho:
        draft.add_predictors(predictors(methods))
    if errors and rho:
        error, data = autocorrelated(errors, draft.residuals, fit.design.leverage[0])
        draft.words.append(f"errors shaped like the residuals, with an autocorrelation of {rho:.2f}")
    else:
        error, data = "resample(residuals)", {"residuals": residual_pool(draft.residuals, fit.design.leverage[0])}
        draft.words.append("errors shaped like the residuals")
    return Twin(
        issue=_issue(methods, has_generated_columns=bool(draft.columns), rho=rho),
        words=", and ".join(draft.words),
        design=fit.design,
        truth=draft.truth,
        data=data | draft.data | {"fixed_mean": draft.fixed_mean, "follows": 1.0 * methods.follows},
        mean=" + ".join(draft.mean),
        error=" + ".join([*draft.error, error]),
        regressors=draft.regressors,
        columns=draft.columns,
        facts={"rho": rho},
    )

"""Give a surface other dynamics: stochastic or collocating local volatility."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from pricer_xl.cells.cache import CACHE
from pricer_xl.cells.dates import to_expiry
from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.kinds import NOT_NEGATIVE, bounded
from pricer_xl.cells.options import Option, Options, choice, count, number
from pricer_xl.desk import options as known
from pricer_xl.desk.market import DeskMarket
from pricer_xl.desk.markets import heston_fits
from pricer_xl.desk.markets.sources import MarketSource, is_raw, load_model
from pricer_xl.desk.method import SEED
from pricer_xl.tables import clv as clv_table
from pricer_xl.tables import slv as slv_table
from pricer_xl.tables.common import Provenance, dates
from pricer_xl.tables.heston import JUMP_KIND
from pricer_xl.tables.layout import Section, Table
from quant import notices
from quant.calibration.heston import fit_heston
from quant.calibration.leverage import fit_slv
from quant.engines.engine import Settings
from quant.market.quotes import BASIS_POINT, rms_bp
from quant.models.abilities import target_of
from quant.models.clv import Clv, Kernel
from quant.models.dupire.spot_dividends import SpotDividends, without_drops
from quant.models.heston import PARAMETERS, Heston
from quant.models.model import Model
from quant.models.stochastic.particles import LEAST_PARTICLES, MOST_PARTICLES, Particles, Regression
from quant.models.stochastic.slv import Slv
from quant.models.variance_factors import FACTORS, SquareRoot
from quant.notices import Doubt, Notice, Verdict
from quant.numerics.arrays import SAME_TIME, Floats
from quant.numerics.collocation import normal_points
from quant.risk.fit_quality import target_errors
from quant.surfaces.distribution import quantiles_at_scores
from quant.surfaces.shifts import TENORS

MIXING = number(
    "mixing",
    "Multiplies the volatility of the variance. 0 gives pure local volatility, and the default is "
    "1.",
    bounded(0.0, 2.0, "Give 0 to 2: 0.5 for half."),
)
GAMMA = number(
    "gamma",
    "With factor=exp_ou: the volatility of log-volatility, before mixing. The default matches the "
    "dispersion of Heston's variance after one year.",
    bounded(0.0, 5.0, "Give 0 to 5."),
)
PARTICLES = count(
    "particles",
    "The number of particles that fit the leverage: 131072 by default.",
    LEAST_PARTICLES,
    MOST_PARTICLES,
)
BINS = count(
    "bins",
    "With regression=bins: the number of bins, which hold equally many particles. 50 by default.",
    2,
    1000,
)
UNTIL = Option(
    "until", "Date, tenor or years to fit up to. The last expiry by default.", to_expiry, None
)
_FIXED = heston_fits.FIXED[: len(PARAMETERS)]
SLV_OWN: known.Group = (
    slv_table.FACTOR,
    MIXING,
    GAMMA,
    PARTICLES,
    slv_table.REGRESSION,
    BINS,
    UNTIL,
)
SLV: known.Group = (*SLV_OWN, SEED, *_FIXED, *known.TABLES)

KERNEL = choice(
    "kernel",
    "The Gaussian process that drives the level: a Brownian motion, or an Ornstein-Uhlenbeck "
    "process (ou), which raises forward volatility.",
    ["brownian", "ou"],
    {"ornsteinuhlenbeck": "ou"},
)
KAPPA = number(
    "kappa", "With kernel=ou: the speed of mean reversion per year, 0.1 by default.", NOT_NEGATIVE
)
POINTS = count(
    "points", "With map=lagrange: the number of collocation points, 4 by default.", 2, 12
)
CLV: known.Group = (KERNEL, KAPPA, clv_table.MAP, POINTS, *known.TABLES)

_FEW_PARTICLES, _POOR_BP, _LARGE_DEFECT = 2**13, 25.0, 0.02

MISSES_SURFACE = Doubt(
    "misses_surface",
    Verdict.MODEL,
    "An SLV or CLV table gives back its surface's vols with an error of over 25 bp at some expiry.",
    "It is the error of the model's fit, which [check] gives by expiry. On real index quotes to "
    "six years, a call is up to 0.15% of the spot from the surface under SLV, 0.001% under CLV, "
    "and 1% with map=lagrange.",
)
FEW_PARTICLES = Doubt(
    "few_particles",
    Verdict.MODEL,
    "The option particles asks for so few that the leverage of an SLV table is noisy.",
    "It never arises by default. The table's surface_error_bp gives the effect.",
)
FELLER_FAILS = Doubt(
    "feller_fails",
    Verdict.MODEL,
    "The variance of an SLV table can reach 0, which makes its leverage harder to fit.",
    "The effect is part of the table's surface_error_bp.",
)
NOT_A_MARTINGALE = Doubt(
    "not_a_martingale",
    Verdict.MODEL,
    "The level of a CLV table drifts by over 2% of the forward between two expiries.",
    "It moves no European price. Each other trade is checked for it, under clv_drift.",
)


def _load_target(source: MarketSource, options: Options) -> DeskMarket:
    target = load_model(source, options)
    if target_of(target.model) is not None:
        raise PricerError(f"This is a {target.kind} table already. Pass a surface or raw quotes.")
    target.surface  # noqa: B018 (refuses a model that has none)
    return target


def heston_for(source: MarketSource, options: Options) -> Heston:
    """Fit Heston's model to the quotes, or to a table's smiles."""
    target = _load_target(source, options)
    if is_raw(source) and not target.curves.drops:
        with notices.muted():
            return heston_fits.as_heston(
                heston_fits.load_heston(source, options.without([JUMP_KIND]))
            )
    if isinstance(target.model, Heston) and target.model.jumps is None:
        return target.model
    fixed = options.only(_FIXED).given
    local = target.local_vol_model
    # Where dividends drop the spot, the variance is that of its risky part.
    smiles = local.risky if isinstance(local, SpotDividends) else local
    return CACHE.get(
        ("heston of", local, options.key(_FIXED)),
        lambda: fit_heston(smiles.sample_quotes(), fixed=fixed).model,
    )


def load_slv(
    source: MarketSource,
    base: Heston,
    options: Options,
    progress: Callable[[float], None] = lambda _: None,
) -> Slv:
    local, name = _load_target(source, options).local_vol_model, options[slv_table.FACTOR]
    if base.jumps is not None:
        raise PricerError("The variance of an SLV model has no jumps. Pass a plain HESTON table.")
    if GAMMA in options and name != "exp_ou":
        raise PricerError("The option gamma applies to factor=exp_ou. Add that, or give xi.")
    mixing, gamma, until = options[MIXING], options[GAMMA], options[UNTIL]
    mixing = 1.0 if mixing is None else mixing
    factor = FACTORS[name].like(replace(base, **options.only(_FIXED).given), mixing)
    if gamma is not None and not isinstance(factor, SquareRoot):
        factor = replace(factor, gamma=mixing * gamma)
    size, seed = options[PARTICLES] or Particles.count, options[SEED]
    method = Regression.BINS if BINS in options else Regression(options[slv_table.REGRESSION])
    particles = Particles(
        size, 1 if seed is None else seed, method, options[BINS] or min(50, size // 32)
    )
    years = (
        until.years(local.market.valuation_date, known.days_per_year(options)) if until else None
    )
    return CACHE.get(
        ("slv", local, factor, particles, years),
        lambda: fit_slv(local, factor, until=years, particles=particles, progress=progress),
        20_000,
    )


def _checked_times(target: Model, horizon: float) -> Floats:
    times = target.breaks if target.breaks.size else TENORS
    return np.append(times[times < horizon - SAME_TIME], horizon)


def _check(model: Model, times: Floats, errors: Floats, cure: str, **more: Floats) -> Section:
    """Tabulate how well `model` gives back its surface, and warn if it does so badly."""
    sizes = np.sqrt(np.mean(np.where(np.isnan(errors), np.inf, errors) ** 2, axis=1)) / BASIS_POINT
    if sizes.max() > _POOR_BP:
        by = f"by {sizes.max():.0f} bp" if np.isfinite(sizes.max()) else "with an empty wing"
        worst = model.market.name_time(times[sizes.argmax()])
        notices.warn(MISSES_SURFACE(f"The model misses its surface {by} at {worst}. {cure}"))
    return Section.of(
        "check", date=dates(model.market, times), years=times, surface_error_bp=sizes, **more
    )


def _with_error(table: Table, errors: Floats) -> Table:
    table.fields.append(("surface_error_bp", rms_bp(errors[np.isfinite(errors)])))
    return table


def _inherited(target: DeskMarket, warnings: list[Notice]) -> Provenance:
    return replace(target.provenance, warnings=tuple(warnings))


def fitted_slv_table(
    source: MarketSource,
    model: MarketSource | None,
    options: Options,
    progress: Callable[[str], None] = lambda _: None,
) -> Table:
    with notices.collected() as warnings:
        target = _load_target(source, options)
        base = (
            heston_for(source, options)
            if model is None
            else heston_fits.as_heston(load_model(model, Options()))
        )
        shown = [0]

        def tell(share: float) -> None:
            if (tenths := int(10 * share)) > shown[0]:
                shown[0] = tenths
                progress(f"Fitting the leverage: {tenths}0%")

        slv = load_slv(source, base, options, tell)
        particles, factor = slv.particles, slv.factor
        if particles.count < _FEW_PARTICLES:
            notices.warn(
                FEW_PARTICLES(
                    f"{particles.count:,} particles are few: the leverage is noisy, and held flat "
                    "early in the wings. Raise particles."
                )
            )
        if isinstance(factor, SquareRoot) and 2 * factor.kappa * factor.theta < factor.xi**2:
            notices.warn(
                FELLER_FAILS(
                    "The variance can reach 0, as Feller's condition fails. That slows "
                    "convergence: read surface_error_bp."
                )
            )
        progress("Repricing the surface on fresh paths")
        times = _checked_times(target.model, slv.conditional.horizon)
        settings = Settings(paths=min(max(particles.count, 2**14), 2**16))
        errors = CACHE.get(("errors", slv), lambda: target_errors(slv, times, settings))
        check = _check(slv, times, errors, "Raise particles or smoothing, or lower mixing.")
    table = slv_table.write(slv, _inherited(target, warnings), check, target.as_table())
    return _with_error(table, errors)


def load_clv(source: MarketSource, options: Options) -> Clv:
    kappa, lagrange = options[KAPPA], options[clv_table.MAP] == "lagrange"
    if kappa and KERNEL in options and options[KERNEL] == "brownian":
        raise PricerError("A Brownian kernel has no kappa. Drop it, or use kernel=ou.")
    if POINTS in options and not lagrange:
        raise PricerError("The option points applies to map=lagrange. Add that, or drop it.")
    usual_kappa = 0.1 if options[KERNEL] == "ou" else 0.0
    process = Kernel(usual_kappa if kappa is None else kappa)
    target = _load_target(source, options)
    surface = replace(target, model=without_drops(target.model, "CLV")).surface
    return Clv(surface, process, (options[POINTS] or 4) if lagrange else None)


def _martingale_defects(model: Clv, times: Floats) -> Floats:
    return np.array([0.0, *(model.martingale_defect(*pair) for pair in pairwise(times.tolist()))])


def fitted_clv_table(source: MarketSource, options: Options) -> Table:
    with notices.collected() as warnings:
        target, model = _load_target(source, options), load_clv(source, options)
        times = target.model.breaks if target.model.breaks.size else TENORS
        errors, defects = target_errors(model, times), _martingale_defects(model, times)
        cure = "Use map=monotone." if model.points else "Use a surface with no arbitrage."
        reports = [_check(model, times, errors, cure, martingale_defect=defects)]
        if defects.max() > _LARGE_DEFECT:
            text = (
                "The level is not a martingale: between two expiries it drifts by up to "
                f"{defects.max():.1%} of the forward. Price path-dependent trades under SLV."
            )
            notices.warn(NOT_A_MARTINGALE(text))
    if model.points:
        nodes = normal_points(model.points)
        rows = [
            [
                time,
                *(
                    model.market.forward(time)
                    * np.exp(quantiles_at_scores(model.smiles, nodes, time))
                ),
            ]
            for time in times.tolist()
        ]
        reports.append(Section("collocation", ["years", *nodes], rows))
    table = clv_table.write(model, _inherited(target, warnings), reports, target.as_table())
    table.fields.append(("martingale_defect", defects.max()))
    return _with_error(table, errors)

"""`waycast identify`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import waycast as wc
from waycast.cli._options import flag
from waycast.cli._output import printable, show_notes, show_table
from waycast.cli._reading import TableFile, reads_table
from waycast.cli._running import AllNotes
from waycast.errors import WaycastError

if TYPE_CHECKING:
    from waycast.data.panel import Panel
    from waycast.evaluation.identification import Identification

_COLUMNS = ["unique_id", "section", "item", "value", "bound", "std_error", "p_value", "verdict"]
_PICTURES = (".png", ".svg", ".pdf")


@reads_table
def command(
    file: TableFile,
    reading: dict[str, Any],
    series: Annotated[
        list[str] | None, flag("A series to examine; by default all.", metavar="ID")
    ] = None,
    season_length: Annotated[
        int | None, typer.Option(help="Steps in a season; by default from the time step.")
    ] = None,
    lags: Annotated[int | None, typer.Option(help="Lags to show and to test.")] = None,
    order: Annotated[
        str | None, flag("Check this model, not the suggested one.", metavar="p,d,q[,P,D,Q]")
    ] = None,
    plot: Annotated[str | None, flag("Draw one series' ACF and PACF here.", metavar="FILE")] = None,
    all_notes: AllNotes = False,
) -> None:
    """Show correlations and tests, suggest ARIMA orders, and check the residuals."""
    from waycast.data.panel import as_panel
    from waycast.models.catalog import LONGEST_MODELLED_SEASON

    if "covariates" in reading:
        raise WaycastError("identify examines each series by itself; leave out --covariates")
    panel = as_panel(wc.read(file, **reading), reading.get("freq"))
    chosen, notes = _chosen(panel, series), list(panel.notes)
    seasons = panel.grid.season_lengths
    if season_length is None:
        notes.append(wc.Note(f"the season length is taken to be {seasons[0]}; see --season-length"))
    elif season_length != seasons[0]:
        seasons = (season_length,)
    profiled = seasons[0] > LONGEST_MODELLED_SEASON
    model = None if order is None else _model(order, 1 if profiled else seasons[0])
    if plot is not None:
        _check_plot(plot, file, len(chosen))

    found, failures = {}, []
    for name, rows in chosen.items():
        try:
            found[name] = wc.identify(
                panel.values[rows], seasons if profiled else seasons[0], lags=lags, model=model
            )
        except WaycastError as error:
            failures.append(wc.Note(str(error), name))
    if not found:
        raise WaycastError(str(failures[0]))
    # On a terminal, a series' own notes end its summary.
    if not sys.stdout.isatty():
        notes += [wc.Note(note, name) for name, one in found.items() for note in one.notes]
    show_notes([*notes, *failures], all_notes)
    if plot is not None:
        _save_plot(next(iter(found.values())), plot)
    _show(found)


def _chosen(panel: "Panel", wanted: list[str] | None) -> dict[str, slice]:
    rows = {str(name): panel.rows(index) for index, name in enumerate(panel.ids)}
    if absent := [name for name in wanted or () if name not in rows]:
        known = ", ".join(list(rows)[:10]) + ", ..." * (len(rows) > 10)
        raise WaycastError(f"there is no series {absent[0]!r}; the file has {known}")
    return {name: rows[name] for name in wanted or rows}


def _model(text: str, season: int) -> Any:
    parts = text.replace(" ", "").split(",")
    if len(parts) not in (3, 6) or not all(part.isdecimal() and len(part) < 9 for part in parts):
        raise WaycastError(f"--order takes p,d,q or p,d,q,P,D,Q, such as 1,0,0; not {text!r}")
    p, d, q, seasonal_p, seasonal_d, seasonal_q = [*map(int, parts), 0, 0, 0][:6]
    if season == 1 and (seasonal_p or seasonal_d or seasonal_q):
        raise WaycastError("seasonal orders need a --season-length from 2 to 60")
    return wc.ARIMA((p, d, q), (seasonal_p, seasonal_d, seasonal_q), season)


def _check_plot(path: str, source: str, series: int) -> None:
    from waycast.data.io.writing import refuse_overwrite

    if series > 1:
        raise WaycastError(f"--plot draws one series, not {series}; choose one with --series")
    if Path(path).suffix.lower() not in _PICTURES:
        raise WaycastError(f"the name after --plot must end in {', '.join(_PICTURES)}")
    refuse_overwrite(path, [source])


def _save_plot(found: "Identification", path: str) -> None:
    from waycast._files import atomic_write

    with atomic_write(path) as picture:
        found.plot().savefig(picture, format=Path(path).suffix[1:].lower())


def _show(found: dict[str, "Identification"]) -> None:
    import pandas as pd

    if sys.stdout.isatty():
        for name, one in found.items():
            print(f"== {printable(name)} ==\n\n{one.summary()}\n")
        return
    rows = [{"unique_id": name, **row} for name, one in found.items() for row in _rows(one)]
    show_table(pd.DataFrame(rows, columns=_COLUMNS))


def _rows(found: "Identification") -> list[dict[str, Any]]:
    """Every table in one layout, for a pipe."""
    title = found.fit.title
    sections = {}
    for stage, table in (("", found.correlations), ("stationary ", found.stationary_correlations)):
        for kind in ("acf", "pacf"):
            value, bound = table[kind], table[f"{kind}_bound"]
            verdict = (value.abs() > bound).map({True: "beyond the bound", False: ""})
            sections[stage + kind] = table.assign(value=value, bound=bound, verdict=verdict)
    orders = found.suggestions["order"].map(str) + found.suggestions["seasonal_order"].map(str)
    sections |= {
        "tests": found.tests,
        "suggestions by AICc": found.suggestions.assign(item=orders),
        f"coefficients of {title}": found.coefficients,
        f"residuals of {title}": found.residual_checks,
    }
    names = dict.fromkeys(("lag", "test", "term"), "item") | {"reason": "verdict"}
    names |= dict.fromkeys(("statistic", "aicc", "estimate"), "value")
    return [
        {"section": section, **row}
        for section, table in sections.items()
        for row in table.rename(columns=names).to_dict("records")
    ]

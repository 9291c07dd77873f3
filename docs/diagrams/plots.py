"""Draws the manual's plots of equations beside this file. Run it with `python3 docs/diagrams/plots.py`."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from html import escape
from pathlib import Path

FOLDER = Path(__file__).resolve().parent
# Each line differs in both colour and dash, so that it can be told apart without colour vision.
STYLES = [("#0072b2", "none"), ("#d55e00", "8 4"), ("#222222", "2 4"), ("#009e73", "10 3 2 3")]
PANEL_WIDTH, LEFT, TOP, WIDTH, HEIGHT = 400, 66, 40, 310, 190

Line = list[tuple[float, float]]


@dataclass
class Axis:
    """An axis from zero to `end`."""

    label: str
    end: float
    ticks: list[float]


@dataclass
class Panel:
    title: str
    x: Axis
    y: Axis
    lines: dict[str, Line]


def curve(function: Callable[[float], float], end: float, jump: float | None = None) -> Line:
    """Samples a function from zero to `end`, and on both sides of a `jump`."""
    places = [max(end * step / 120, 1e-9) for step in range(121)]
    places += [] if jump is None else [jump - 1e-9, jump]
    return [(x, function(x)) for x in sorted(places)]


def text(x: float, y: float, words: str, anchor: str = "middle", extra: str = "") -> str:
    """Returns a label, in which `_{...}` marks a subscript."""
    words = (
        escape(words)
        .replace("_{", '<tspan dy="3" font-size="10">')
        .replace("}", '</tspan><tspan dy="-3">\u200a</tspan>')
    )
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}"{extra}>{words}</text>'


def draw(panel: Panel) -> list[str]:
    def across(x: float) -> float:
        return LEFT + WIDTH * x / panel.x.end

    def up(y: float) -> float:
        return TOP + HEIGHT * (1 - y / panel.y.end)

    parts = [text(LEFT, 26, panel.title, "start", ' font-weight="bold"')]
    for x in panel.x.ticks:
        parts += [
            f'<path d="M{across(x):.1f} {TOP}v{HEIGHT}" stroke="#e4e4e4"/>',
            text(across(x), up(0) + 18, f"{x:g}"),
        ]
    for y in panel.y.ticks:
        parts += [
            f'<path d="M{LEFT} {up(y):.1f}h{WIDTH}" stroke="#e4e4e4"/>',
            text(LEFT - 7, up(y) + 4, f"{y:g}", "end"),
        ]
    parts += [
        f'<path d="M{LEFT} {TOP}v{HEIGHT}h{WIDTH}" fill="none" stroke="#777"/>',
        text(LEFT + WIDTH / 2, up(0) + 38, panel.x.label),
        text(-TOP - HEIGHT / 2, 22, panel.y.label, extra=' transform="rotate(-90)"'),
    ]
    for row, (name, line) in enumerate(panel.lines.items()):
        (colour, dash), key = STYLES[row], up(0) + 62 + 19 * row
        style = f'fill="none" stroke="{colour}" stroke-width="2.2" stroke-dasharray="{dash}"'
        points = " ".join(f"{across(x):.1f},{up(y):.1f}" for x, y in line)
        parts += [f'<polyline points="{points}" {style}/>', f'<path d="M{LEFT} {key - 4}h34" {style}/>']
        parts.append(text(LEFT + 42, key, name, "start"))
    return parts


def save(name: str, *panels: Panel) -> None:
    width, height = PANEL_WIDTH * len(panels), TOP + HEIGHT + 58 + 19 * max(len(panel.lines) for panel in panels)
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}"'
        ' font-family="Helvetica, Arial, sans-serif" font-size="13" fill="#222">',
        f'<rect width="{width}" height="{height}" rx="8" fill="#fff"/>',
    ]
    for number, panel in enumerate(panels):
        parts += [f'<g transform="translate({PANEL_WIDTH * number})">', *draw(panel), "</g>"]
    (FOLDER / f"{name}.svg").write_text("\n".join([*parts, "</svg>\n"]), encoding="utf-8")


def production_curves() -> None:
    def surplus(p: float, depletion: float) -> float:
        return -depletion * math.log(depletion) if p == 0 else depletion * (1 - math.pow(depletion, p)) / p

    def relative_surplus(p: float, depletion: float) -> float:
        return surplus(p, depletion) / surplus(p, math.exp(-1) if p == 0 else math.pow(p + 1, -1 / p))

    def relative_yield(p: float, f_ratio: float) -> float:
        rate = f_ratio / (p + 1)
        return relative_surplus(p, math.exp(-rate) if p == 0 else math.pow(max(1 - p * rate, 0), 1 / p))

    shapes = {"Schaefer, p = 1": 1, "Fox, p → 0": 0, "Pella–Tomlinson, p = 3": 3}
    save(
        "production-curves",
        Panel(
            "Surplus production",
            Axis("B / K", 1, [0, 0.25, 0.5, 0.75, 1]),
            Axis("g(B) / MSY", 1.1, [0, 0.5, 1]),
            {name: curve(partial(relative_surplus, p), 1) for name, p in shapes.items()},
        ),
        Panel(
            "Equilibrium yield",
            Axis("F / F_{MSY}", 2.5, [0, 0.5, 1, 1.5, 2, 2.5]),
            Axis("Yield / MSY", 1.1, [0, 0.5, 1]),
            {name: curve(partial(relative_yield, p), 2.5) for name, p in shapes.items()},
        ),
    )


def recruitment_curves() -> None:
    def beverton_holt(h: float, x: float) -> float:
        return 4 * h * x / (1 - h + (5 * h - 1) * x)

    x_axis, y_axis = Axis("S / S_{0}", 1.2, [0, 0.2, 0.4, 0.6, 0.8, 1, 1.2]), Axis("R / R_{0}", 1.4, [0, 0.5, 1])
    kinds = {
        "Beverton–Holt, h = 0.7": curve(partial(beverton_holt, 0.7), 1.2),
        "Ricker, h = 0.7": curve(lambda x: x * math.pow(5 * 0.7, 1.25 * (1 - x)), 1.2),
        "Hockey stick, b = 0.3": curve(lambda x: min(1, x / 0.3), 1.2),
    }
    steepnesses = {f"h = {h}": curve(partial(beverton_holt, h), 1.2) for h in (0.7, 0.9, 0.4)}
    save(
        "recruitment-curves",
        Panel("Three curves", x_axis, y_axis, kinds),
        Panel("Steepness in the Beverton–Holt curve", x_axis, y_axis, steepnesses),
    )


def harvest_rules() -> None:
    def ramp(limit: float, trigger: float, x: float) -> float:
        return min(max((x - limit) / (trigger - limit), 0), 1)

    rates = {
        "hockey-stick: target 0.8, limit 0.4, trigger 1": curve(lambda x: 0.1 + 0.7 * ramp(0.4, 1, x), 1.5),
        "ices-msy: target 1, trigger 0.5": curve(partial(ramp, 0, 0.5), 1.5),
    }
    catches = {
        'ramp = "catch"': curve(lambda x: x / 0.4 * ramp(0.1, 0.4, x) * 0.4 / min(x, 0.4), 0.6),
        'ramp = "rate"': curve(lambda x: x / 0.4 * ramp(0.1, 0.4, x), 0.6),
    }
    save(
        "harvest-rules",
        Panel(
            "Rules that reduce the fishing rate",
            Axis("Estimated B / B_{MSY}", 1.5, [0, 0.5, 1, 1.5]),
            Axis("F / F_{MSY}", 1.2, [0, 0.2, 0.4, 0.6, 0.8, 1]),
            rates,
        ),
        Panel(
            "The forty-ten rule",
            Axis("Estimated B / B_{0}", 0.6, [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6]),
            Axis("TAC / TAC at the trigger", 1.5, [0, 0.5, 1, 1.5]),
            catches,
        ),
    )


def ices_advice() -> None:
    limit = 0.6
    x_axis = Axis("Spawning biomass / B_{trigger}", 1.5, [0, 0.25, limit, 1, 1.5])
    y_axis = Axis("Mean F / F_{target}", 1.2, [0, 0.25, 0.5, 0.75, 1])
    line = {'variant = "a"': curve(lambda x: min(1, x), 1.5)}
    b = curve(lambda x: 0.25 if x < limit else min(1, x), 1.5, limit)
    c = curve(lambda x: max(0.25, x) if x < limit else min(1, x), 1.5)
    save(
        "ices-advice",
        Panel("A fixed F below B_{lim}", x_axis, y_axis, line | {'variant = "b"': b}),
        Panel("A minimum F below B_{lim}", x_axis, y_axis, line | {'variant = "c"': c}),
    )


def growth() -> None:
    l_inf, rate, step, width, most, beta = 130, 0.15, 0.25, 2, 6, 10

    def ln_beta(a: float, b: float) -> float:
        return math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)

    def jumps(length: float) -> Line:
        mean = (l_inf - length) * -math.expm1(-rate * step) / width
        alpha = beta * mean / (most - mean)
        return [
            (j, math.comb(most, j) * math.exp(ln_beta(j + alpha, most - j + beta) - ln_beta(alpha, beta)))
            for j in range(most + 1)
        ]

    def suitability(slope: float, length: float) -> float:
        return 1 / (1 + math.exp(-slope * (length - 50)))

    save(
        "growth",
        Panel(
            "Suitability, with L_{50} = 50 cm",
            Axis("Length (cm)", 100, [0, 25, 50, 75, 100]),
            Axis("Suitability", 1, [0, 0.5, 1]),
            {f"Slope of {slope} per cm": curve(partial(suitability, slope), 100) for slope in (0.1, 0.3)},
        ),
        Panel(
            "Growth in a quarter of a year",
            Axis("Length bins grown", most, list(range(most + 1))),
            Axis("Probability", 0.8, [0, 0.2, 0.4, 0.6, 0.8]),
            {f"A fish of {length} cm": jumps(length) for length in (20, 70, 110)},
        ),
    )


if __name__ == "__main__":
    for plot in (production_curves, recruitment_curves, harvest_rules, ices_advice, growth):
        plot()

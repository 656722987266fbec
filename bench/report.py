"""The results of contests, as a Markdown table and as a chart."""
import math
from dataclasses import dataclass
from html import escape
from statistics import median

from loads import Sample

HEADER = ("| work | server | median | spread | p99 ms | retries per 100 | failed | check | Rigor is |\n"
          "|---|---|--:|--:|--:|--:|--:|---|--:|")


@dataclass
class Outcome:
    name: str
    unit: str
    samples: dict[str, list[Sample]]  # Rigor's first.

    def middle(self, server: str) -> float:
        return median(sample.value for sample in self.samples[server])

    def ratio(self, server: str) -> float:
        """Above 1 where Rigor is the better."""
        ours, theirs = self.middle("Rigor"), self.middle(server)
        return quotient(ours, theirs) if self.unit == "tps" else quotient(theirs, ours)


def quotient(dividend: float, divisor: float) -> float:
    """A load may commit nothing."""
    return dividend / divisor if divisor else math.inf


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.1f}" if value >= 10 else f"{value:.2f}"


def middle_of(values: list[float | None], factor: int = 1) -> str:
    known = [value * factor for value in values if value is not None]
    return figure(median(known)) if known else ""


def table_rows(outcome: Outcome) -> str:
    rows = []
    for server, samples in outcome.samples.items():
        values = [sample.value for sample in samples]
        failed = [sample.failed for sample in samples if sample.failed is not None]
        checks = [sample.check for sample in samples if sample.check is not None]
        cells = [outcome.name if server == "Rigor" else "", server,
                 f"{figure(median(values))} {outcome.unit}",
                 f"{quotient(max(values) - min(values), median(values)):.0%}",
                 middle_of([sample.p99_ms for sample in samples]),
                 middle_of([sample.retries for sample in samples], 100),
                 f"{sum(failed):,}" if failed else "",
                 "" if not checks else "true" if all(checks) else "**false**",
                 "" if server == "Rigor" else f"{figure(outcome.ratio(server))}×"]
        rows.append(f"| {' | '.join(cells)} |")
    return "\n".join(rows)


def chart(outcomes: list[Outcome]) -> str:
    """An SVG with a bar for each ratio to PostgreSQL, on a logarithmic scale."""
    bars = [(outcome.name + server.removeprefix("PostgreSQL").replace(" ", ", against "),
             outcome.ratio(server))
            for outcome in outcomes for server in outcome.samples if server.startswith("PostgreSQL")]
    axis, per_doubling, row, most = 470, 60, 22, 32
    height = row * len(bars) + 56
    parts = [f'<svg xmlns="http://www.w3.org/2000/svg" width="860" height="{height}" font-size="13" '
             'font-family="sans-serif"><rect width="100%" height="100%" fill="white"/>',
             '<text x="12" y="20" font-weight="bold">Rigor at SERIALIZABLE: times better than PostgreSQL 15'
             '</text>']
    for power in range(-1, 6):
        x = axis + power * per_doubling
        parts.append(f'<path d="M{x} 30V{height - 22}" stroke="{"#ddd" if power else "#333"}"/>'
                     f'<text x="{x}" y="{height - 8}" text-anchor="middle" fill="#666">{2 ** power}×</text>')
    for place, (name, ratio) in enumerate(bars):
        y = 34 + place * row
        end = axis + per_doubling * math.log2(min(max(ratio, 0.4), most))
        parts.append(f'<text x="380" y="{y + 12}" text-anchor="end">{escape(name)}</text>'
                     f'<rect x="{min(axis, end):.0f}" y="{y}" width="{abs(end - axis):.0f}" height="15" '
                     f'fill="{"#2b6cb0" if ratio >= 1 else "#c53030"}"/>'
                     f'<text x="{max(axis, end) + 6:.0f}" y="{y + 12}">{figure(ratio)}×</text>')
    return "\n".join([*parts, "</svg>\n"])

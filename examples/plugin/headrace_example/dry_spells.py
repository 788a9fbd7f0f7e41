"""The `dry-spells` process: read, compute, write."""

from dataclasses import dataclass

import pandas as pd

from headrace.plugin import Context, InputError, Page, Result, fingerprint, read_record, write_csv
from headrace_example.definitions import DRY_SPELLS, DrySpellInputs


@dataclass(frozen=True, kw_only=True)
class DrySpellResult(Result):
    spells: pd.DataFrame

    def preview(self) -> pd.DataFrame:
        return self.spells.head()


def find_spells(daily_m3s: pd.Series, below_m3s: float) -> pd.DataFrame:
    """`daily_m3s` has every day, with NaN in gaps. A spell beside one may have been longer."""
    is_dry = daily_m3s < below_m3s
    days = pd.DataFrame(
        {"day": daily_m3s.index, "open": daily_m3s.shift(1).isna() | daily_m3s.shift(-1).isna()}
    )
    spells = (
        days[is_dry]
        .groupby((~is_dry).cumsum()[is_dry])
        .agg(start=("day", "min"), days=("day", "size"), flags=("open", "any"))
    )
    spells["flags"] = spells["flags"].map({True: "open_ended", False: ""})
    return spells.sort_values(["days", "start"], ascending=[False, True], ignore_index=True)


def run(inputs: DrySpellInputs, context: Context) -> DrySpellResult:
    record = read_record(inputs.record)
    daily_m3s = record.flow_m3s.resample("D").mean()
    if daily_m3s.dropna().index.diff().min() != pd.Timedelta(days=1):
        raise InputError(f"{inputs.record} has no two days in a row. Give a daily record.")

    context.progress("Finding the spells")
    spells = find_spells(daily_m3s, inputs.below_m3s)
    warnings = list(record.warnings)
    if (spells["flags"] != "").any():
        warnings.append("Spells flagged open_ended touch a gap or an end, and may be longer.")

    with context.catalog.draft(DRY_SPELLS.name) as draft:
        write_csv(spells, draft.url("spells.csv"))
        page = Page(f"Spells below {inputs.below_m3s:g} m³/s").warnings(warnings).table(spells)
        page.write(draft.url("report.html"))
        published = draft.publish(
            inputs=inputs,
            checksums={inputs.record: fingerprint(inputs.record)},
            summary={"spells": len(spells), "longest_days": max(spells["days"], default=0)},
            warnings=warnings,
        )
    return DrySpellResult(run=published, spells=spells)

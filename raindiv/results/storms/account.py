"""The storm check from end to end."""

from collections.abc import Mapping
from dataclasses import replace

from raindiv.beacon.flags import Mark
from raindiv.days.records import MeasuredRecord
from raindiv.results.findings import Findings
from raindiv.results.storms import listing, telling, weighing
from raindiv.results.storms.check import check_links
from raindiv.results.storms.doubt import with_storms
from raindiv.results.storms.patterns import find_patterns
from raindiv.results.storms.witnesses import Instruments


def account_for_storms(
    instruments: Instruments, marks: Mapping[str, tuple[Mark, ...]], findings: Findings
) -> dict[str, MeasuredRecord]:
    """Add the tables `storms` and `doubt` and their notices. Returns the records with all their doubt in them."""
    if not instruments.links:
        return {}
    checks = check_links(instruments, marks)
    patterns = find_patterns(instruments, checks)
    for link, check in checks.items():
        own = instruments.records[link].episodes
        examples = [pattern.focus for pattern in patterns if pattern.link == link and pattern.focus not in own]
        checks[link] = replace(check, episodes=[*check.episodes, *examples])
    records = with_storms(instruments, checks)

    storms, questions = weighing.gather(instruments, records, marks, patterns)
    for name, record in records.items():
        levels = weighing.levels_of(record)
        weighing.weigh(questions, name, instruments.campaign.members[name], record, levels)
        listing.add_doubt(name, levels, findings)
    for site, own_storms in storms.items():
        listing.add_storms(instruments, site, own_storms, records, checks, questions, findings)
    telling.tell(questions, patterns, {link: records[link] for link in checks}, findings)
    return records

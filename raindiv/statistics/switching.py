"""Diversity through a real switch, which takes time and does not chase every small advantage."""

from collections.abc import Sequence

import numpy as np

from raindiv.statistics.exceedance import Series


def switched(members: Sequence[Series], delay_s: int, hysteresis_db: float) -> tuple[Series, int]:
    """The attenuation behind the switch, and how often it switched. The members must miss the same seconds.

    When another link is better than the one in use by more than the hysteresis, the switch moves to it `delay_s`
    later. A link beyond its range is worse than any other. Each day starts on its best link, so days stay apart.
    """
    centi_db, beyond = np.array([m.centi_db for m in members]), np.array([m.beyond for m in members])
    cost = centi_db.astype(np.int32)
    cost[beyond] = 2**20
    behind = cost - cost.min(axis=0) > round(100 * hysteresis_db)
    alarms = [np.flatnonzero(row) for row in behind]
    out = Series(centi_db[0].copy(), beyond[0].copy())
    active = int(cost[:, :600].sum(axis=1).argmin())
    now = switches = 0
    while now < cost.shape[1]:
        at = np.searchsorted(alarms[active], now)
        until = int(alarms[active][at]) + delay_s if at < len(alarms[active]) else cost.shape[1]
        out.centi_db[now:until], out.beyond[now:until] = centi_db[active, now:until], beyond[active, now:until]
        if until < cost.shape[1]:
            active = int(cost[:, until - delay_s].argmin())
            switches += 1
        now = until
    return out, switches

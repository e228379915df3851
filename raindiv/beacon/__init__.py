"""From a beacon's level to excess attenuation, which is what rain takes off it. Pure functions of arrays.

Terms
-----
- The **level** is what the receiver logged, in dB. The **clear-sky level** is what it would have logged without rain.
  The attenuation, or **depth**, is the one under the other. Series are stored as `centi_db`: integers in 0.01 dB.
- Time is counted in seconds, in **blocks** of 10 seconds and in **bins** of 10 minutes. A receiver's **step** is the
  time between its samples, and its **stride** is that in blocks. A name such as `at` holds places in an array.
- An **event** is a run of bins that rain has lowered. The clear-sky level is bridged over it.
- An **episode** is an odd stretch of the level: a cliff, a jump, a dip, a floor or a gap. A **rule** gives it a
  **verdict**, and an operator's **mark** overrules that.
- Where a verdict is not sure, a second is in **doubt**. It then has two readings, the least and the most.

Entry point
-----------
`excess.Site.day` gives one day's `Excess` for each link of a site. It asks for the outlines of that day and of the
three on each side, which steps 1 and 2 make.

Steps, in their order
---------------------
1. `grid` puts a file's samples on the seconds of a UTC day, once `corrections.to_decibels` has them in dB.
2. `outline` finds a day's spikes, and sums the rest up in blocks.
3. `survey` takes the six days around one midnight. It removes sentinels and dropouts, finds the antenna's tracking
   and the steps of gain, and has `clear_sky` find the events and fit the clear-sky level on `bins`.
4. `week` joins the two surveys that a day lies between.
5. A `ledger` of the day's seconds is opened, with the attenuation as it was read.
6. `edits` takes out of it what is not the beacon in rain: dropouts, the time beside a step, and odd dips.
7. `lost_time` settles where the fade may have been deeper than it reads: floors, gaps, flat tops and tears.
8. `excess` applies the marks, sets the `flags`, and cuts the day out.

`episodes` has the detectors and the rules that steps 3, 6 and 7 call. Two modules stand apart, and check a record:
`clocks` finds a clock that is off, and `fingerprints` finds data that was copied.

The methods and their thresholds are raindiv's own, except where a docstring names a source.
"""

"""Element sets that are made up for tests."""

import json
import math

EPOCH = "2026-05-30T12:00:00"
SIDEREAL_DEG = 68.0152  # Greenwich's mean sidereal time then, by skyfield


def record(number, height_km=550, inclination=53, node=0, anomaly=0, **others):
    """As CelesTrak's JSON has it."""
    orbits_a_day = 86_400 / (math.tau * math.sqrt((6378.137 + height_km) ** 3 / 398_600.44))
    return {
        "OBJECT_NAME": f"SAT-{number}",
        "OBJECT_ID": "2026-001A",
        "EPOCH": f"{EPOCH}.000000",
        "MEAN_MOTION": round(orbits_a_day, 8),
        "ECCENTRICITY": 0.0001,
        "INCLINATION": inclination,
        "RA_OF_ASC_NODE": round(node % 360, 4),
        "ARG_OF_PERICENTER": 0,
        "MEAN_ANOMALY": round(anomaly % 360, 4),
        "EPHEMERIS_TYPE": 0,
        "CLASSIFICATION_TYPE": "U",
        "NORAD_CAT_ID": number,
        "ELEMENT_SET_NO": 999,
        "REV_AT_EPOCH": 1,
        "BSTAR": 0,
        "MEAN_MOTION_DOT": 0,
        "MEAN_MOTION_DDOT": 0,
    } | others


def geostationary(longitude, number=1):
    return record(number, inclination=0, anomaly=longitude + SIDEREAL_DEG, MEAN_MOTION=1.0027012, ECCENTRICITY=0)


def shell(inclination, satellites, planes, phasing, height_km, first=1):
    """A Walker delta."""
    per_plane = satellites // planes
    return [
        record(
            first + n,
            height_km,
            inclination,
            360 * plane / planes,
            360 * (slot / per_plane + phasing * plane / satellites),
        )
        for n in range(satellites)
        for plane, slot in [divmod(n, per_plane)]
    ]


def as_json(records):
    return json.dumps(records)


def as_csv(records):
    return "".join(",".join(map(str, row)) + "\r\n" for row in (records[0], *(each.values() for each in records)))


def as_xml(records):
    def tags(each, names):
        return "".join(f"<{name}>{each[name]}</{name}>" for name in names)

    def omm(each):
        names = list(each)
        theory = "<REF_FRAME>TEME</REF_FRAME><MEAN_ELEMENT_THEORY>SGP4</MEAN_ELEMENT_THEORY>"
        return (
            f'<omm id="CCSDS_OMM_VERS" version="2.0">\n<header><CREATION_DATE/></header><body><segment><metadata>'
            f"{tags(each, names[:2])}{theory}</metadata><data><meanElements>{tags(each, names[2:9])}</meanElements>"
            f"<tleParameters>{tags(each, names[9:])}</tleParameters></data></segment></body></omm>\n"
        )

    return f'<?xml version="1.0" encoding="UTF-8"?>\n<ndm>\n{"".join(map(omm, records))}</ndm>\n'


def as_tle(records):
    """Only for records of the usual epoch and no drag."""

    def summed(line):
        return line + str(sum(int(c) if c.isdigit() else c == "-" for c in line) % 10)

    def lines(each):
        number = f"{each['NORAD_CAT_ID']:05d}"
        shape = f"{each['INCLINATION']:8.4f} {each['RA_OF_ASC_NODE']:8.4f} {round(each['ECCENTRICITY'] * 1e7):07d}"
        place = f"{each['ARG_OF_PERICENTER']:8.4f} {each['MEAN_ANOMALY']:8.4f} {each['MEAN_MOTION']:11.8f}"
        one = summed(f"1 {number}U 26001A   26150.50000000  .00000000  00000+0  00000+0 0  999")
        return f"{each['OBJECT_NAME']:24}\n{one}\n{summed(f'2 {number} {shape} {place}    1')}\n"

    return "".join(map(lines, records))

"""Variants of the small faulted deck that between them use each kind of keyword of the black-oil engine."""

import numpy as np

from small_decks import CAPILLARY_SWOF, GAS, OIL, ROCK, WATER, WELLS, write_deck

PVTO = """PVTO
 5 10 1.06 1.6 /
 45 80 1.16 1.1 /
 85 150 1.26 0.85
    400 1.21 1.1 /
 115 200 1.34 0.7
    450 1.28 0.95 /
 170 300 1.48 0.55
    600 1.4 0.8 /
/
"""
PVTG = """PVTG
 10 2e-5 0.11 0.012
    0 0.1098 0.0119 /
 100 6e-5 0.0102 0.016
    0 0.01015 0.0158 /
 200 1.8e-4 0.0052 0.021
    0 0.0051 0.02 /
 500 5e-4 0.003 0.036
    0 0.0028 0.031 /
/
"""
SWOF = "SWOF\n" + CAPILLARY_SWOF
GAS_CURVES = (
    "SGOF\n 0 0 0.9 0\n 0.05 0 0.7 0.01\n 0.2 0.08 0.3 0.03\n 0.4 0.3 0.05 0.08\n 0.6 0.7 0 0.2\n 0.75 1 0 0.4 /\n"
)
FLUIDS = WATER + PVTO + GAS + ROCK
PHASES = "OIL\nWATER\nGAS\nDISGAS\nTABDIMS\n/\nEQLDIMS\n/\n"
GAS_CAP = "EQUIL\n 2008 200 2036 0.02 2008 0 1 1 0 /\nRSVD\n 2008 115\n 2040 100 /\n"
YEAR = "TSTEP\n 12*30 /\n"
PRODUCERS = "WCONPROD\n P1 OPEN ORAT 120 4* 120 /\n P2 OPEN LRAT 3* 100 1* 120 /\n/\n"
INJECTOR = "WCONINJE\n I1 WATER OPEN RATE 250 1* 300 /\n/\n"
FLOOD = WELLS + PRODUCERS + INJECTOR + 2 * YEAR
SLOW_DEPLETION = WELLS + "WCONPROD\n 'P*' OPEN LRAT 3* 25 1* 60 /\n/\n" + 2 * YEAR
GAS_INJECTOR = "WCONINJE\n I1 GAS OPEN RATE 60000 1* 300 /\n/\n"
ALTERNATING = WELLS + PRODUCERS + GAS_INJECTOR + YEAR + INJECTOR + YEAR
OPEN_WIDE = "WCONPROD\n 'P*' OPEN BHP 5* 120 /\n/\nWCONINJE\n I1 WATER OPEN RATE 3000 1* 300 /\n/\n"
HALVES = "EQUALS\n {0} 1 /\n {0} 2 6 10 1 6 1 5 /\n/\n"
LIVE = {"RUNSPEC": PHASES, "PROPS": FLUIDS + SWOF + GAS_CURVES, "SOLUTION": GAS_CAP, "SCHEDULE": FLOOD}


def lift_table():
    """A bore that needs more pressure with water and less with gas, and that is unstable at low rates."""
    rates = np.array([5, 20, 50, 100, 200, 400, 800])
    text = (
        "VFPPROD\n 1 2000 LIQ WCT GOR /\n"
        + " ".join(map(str, rates))
        + " /\n 10 40 /\n 0 0.5 1 /\n 50 300 3000 /\n 0 /\n"
    )
    for tubing, water, gas in np.ndindex(2, 3, 3):
        pressures = (10, 45)[tubing] + (110, 80, 50)[gas] + 12 * water + 0.12 * rates + 60 / rates
        text += f" {tubing + 1} {water + 1} {gas + 1} 1 " + " ".join(f"{each:.2f}" for each in pressures) + " /\n"
    return text


SEGMENTS = """WELSEGS
 P1 2000 0 1* INC HF- /
 2 5 1 1 4 4 0.015 1e-4 /
 6 6 2 2 0.1 0 0.1 1e-4 /
 7 7 3 5 0.1 0 0.1 1e-4 /
/
COMPSEGS
 P1 /
 1 2 1 2 4 4.1 2* 2002.75 /
 1 2 2 1 6 10 2* 2006.75 /
 1 2 3 1 10 14 2* 2010.75 /
 1 2 4 3 16 16.1 2* 2014.75 /
/
WSEGVALV
 P1 6 0.9 3e-5 /
 P1 7 0.9 1e-5 /
/
"""
END_POINTS = "EQUALS\n SWL 0.15 /\n SWCR 0.3 /\n SGU 0.85 /\n SOWCR 0.2 /\n SGCR 0.1 1 5 1 6 1 5 /\n"
IMBIBITION = (
    "SGOF\n 0 0 0.9 0\n 0.05 0 0.7 0.01\n 0.2 0.08 0.3 0.03\n 0.4 0.3 0.05 0.08\n 0.6 0.7 0 0.2\n 0.75 1 0 0.4 /\n"
)
IMBIBITION += " 0 0 0.9 0\n 0.25 0 0.22 0.01\n 0.4 0.12 0.05 0.08\n 0.6 0.55 0 0.2\n 0.75 1 0 0.4 /\n"

CASES = {
    "gas cap": {},
    "wet gas": {
        "RUNSPEC": PHASES + "VAPOIL\n",
        "PROPS": WATER + PVTO + PVTG + ROCK + SWOF + GAS_CURVES,
        "SOLUTION": GAS_CAP.replace("2008 0 1", "2014 0 1") + "RVVD\n 2000 1e-4\n 2014 1.8e-4 /\n",
        "SCHEDULE": WELLS + PRODUCERS + GAS_INJECTOR + 2 * YEAR,
    },
    "no redissolving": {"SCHEDULE": "DRSDT\n 0.01 /\n" + ALTERNATING},
    "Stone 1": {"PROPS": LIVE["PROPS"] + "STONE1\n", "SCHEDULE": ALTERNATING},
    "Stone 2": {"PROPS": LIVE["PROPS"] + "STONE2\n", "SCHEDULE": ALTERNATING},
    "two end points": {
        "RUNSPEC": PHASES + "ENDSCALE\n/\n",
        "PROPS": LIVE["PROPS"] + END_POINTS + " KRW 0.7 /\n PCW 3 /\n/\n",
    },
    "three end points": {
        "RUNSPEC": PHASES + "ENDSCALE\n/\n",
        "PROPS": LIVE["PROPS"] + "SCALECRS\n YES /\n" + END_POINTS + " KRWR 0.15 /\n KRW 0.8 /\n/\n",
    },
    "initial water": {"RUNSPEC": PHASES + "ENDSCALE\n/\n", "PROPS": LIVE["PROPS"] + "SWATINIT\n 120*0.3 180*0.42 /\n"},
    "hysteresis": {
        "RUNSPEC": PHASES.replace("TABDIMS\n", "TABDIMS\n 2 ") + "SATOPTS\n HYSTER /\n",
        "PROPS": FLUIDS + SWOF + CAPILLARY_SWOF + IMBIBITION + "EHYSTR\n 0.1 0 2* KR /\n",
        "REGIONS": "SATNUM\n 300*1 /\nIMBNUM\n 300*2 /\n",
        "SCHEDULE": "DRSDT\n 0 /\n" + ALTERNATING,
    },
    "level slices and bubble points": {
        "SOLUTION": "EQUIL\n 2008 200 2030 0.02 2008 0 1 1 -5 /\nPBVD\n 2008 200\n 2040 150 /\n"
    },
    "threshold pressure": {
        "RUNSPEC": PHASES.replace("EQLDIMS\n", "EQLDIMS\n 2 ") + "EQLOPTS\n THPRES /\n",
        "REGIONS": HALVES.format("EQLNUM"),
        "SOLUTION": "EQUIL\n 2008 200 2036 0 2008 0 1 1 0 /\n 2008 225 2030 0 1900 0 1 1 0 /\n"
        "RSVD\n 2008 115\n 2040 100 /\n 2008 90\n 2040 90 /\nTHPRES\n 1 2 /\n/\n",
    },
    "compaction": {
        "RUNSPEC": PHASES + "ROCKCOMP\n IRREVERS 1 /\n",
        "PROPS": LIVE["PROPS"].replace(
            "ROCK\n 200 5e-5 /", "ROCKTAB\n 50 0.9 0.3\n 150 0.97 0.7\n 200 1 1\n 400 1.01 1.05 /"
        ),
        "SCHEDULE": WELLS + PRODUCERS + YEAR + INJECTOR + YEAR,
    },
    "Carter-Tracy aquifer": {
        "SOLUTION": GAS_CAP + "AQUCT\n 1 2040 1* 8 0.2 1e-4 500 20 90 1 1 /\n/\nAQUANCON\n 1 10 10 1 6 3 5 I+ /\n/\n",
        "SCHEDULE": SLOW_DEPLETION,
    },
    "Fetkovich aquifer": {
        "SOLUTION": GAS_CAP + "AQUFETP\n 1 2040 1* 2e7 1e-4 3 1 /\n/\nAQUANCON\n 1 10 10 1 6 3 5 I+ /\n/\n",
        "SCHEDULE": SLOW_DEPLETION,
    },
    "numerical aquifer": {
        "GRID": "+AQUNUM\n 1 4 1 1 2e4 500 0.2 2 2050 /\n 1 5 1 1 4e4 2000 0.2 5 2050 /\n/\n"
        "AQUCON\n 1 10 10 1 6 4 5 I+ /\n/\n",
        "SCHEDULE": SLOW_DEPLETION,
    },
    "regions": {
        "RUNSPEC": PHASES + "GRIDOPTS\n YES 3 /\n",
        "GRID": "+MULTNUM\n 120*1 180*2 /\nEQUALS\n MULTNUM 3 8 10 1 6 1 5 /\n/\n"
        "MULTREGT\n 1 2 0.01 Z /\n 3 1 0.05 /\n/\n"
        "MULTIREG\n PERMX 3 2 /\n/\nOPERATE\n PERMY 1 10 1 6 1 2 MULTA PERMX 0.3 5 /\n/\nMAXVALUE\n PORO 0.22 /\n/\n",
        "EDIT": "EDITNNC\n 5 2 2 6 2 1 20 /\n 5 3 3 6 3 2 0.01 /\n/\n",
    },
    "group targets": {
        "SCHEDULE": WELLS
        + OPEN_WIDE
        + "GCONPROD\n G ORAT 150 2* 220 RATE /\n/\nGCONINJE\n G WATER VREP 3* 0.9 /\n/\n"
        + 2 * YEAR
    },
    "guide rates": {
        "SCHEDULE": WELLS + OPEN_WIDE + "WGRUPCON\n P1 YES 1 LIQ /\n P2 YES 3 LIQ /\n/\nWEFAC\n P2 0.8 /\n/\n"
        "GCONPROD\n FIELD LRAT 3* 200 /\n/\nGCONINJE\n FIELD WATER RATE 280 /\n/\n" + 2 * YEAR
    },
    "guide rate formula": {
        "SCHEDULE": WELLS
        + OPEN_WIDE
        + "GUIDERAT\n 0 OIL 1 1 5 1 /\nGCONPROD\n G LRAT 3* 220 /\n/\nGCONINJE\n G WATER RATE 330 /\n/\n"
        + 2 * YEAR
    },
    "reinjected gas": {
        "SCHEDULE": WELLS
        + PRODUCERS
        + GAS_INJECTOR.replace("60000", "1e6")
        + "GCONINJE\n FIELD GAS REIN 2* 0.8 /\n/\n"
        + YEAR
    },
    "tubing-head limits": {
        "RUNSPEC": PHASES + "VFPPDIMS\n 7 2 3 3 1 1 /\n",
        "SCHEDULE": lift_table() + WELLS + "WCONPROD\n P2 OPEN ORAT 130 4* 50 20 1 /\n/\n" + INJECTOR + 2 * YEAR,
    },
    "economic limits": {
        "SCHEDULE": WELLS + "WECON\n P2 2* 0.3 2* CON /\n P1 2* 0.6 2* WELL /\n/\n" + PRODUCERS + INJECTOR + 2 * YEAR
    },
    "segments and valves": {
        "RUNSPEC": PHASES + "WSEGDIMS\n 1 9 3 /\n",
        "SCHEDULE": WELLS.replace("1 2 1* OIL", "1 2 2000 OIL") + SEGMENTS + PRODUCERS + INJECTOR + 2 * YEAR,
    },
    "tracer": {
        "RUNSPEC": PHASES + "TRACERS\n 1* 1 /\n",
        "PROPS": LIVE["PROPS"] + "TRACER\n SEA WAT /\n/\n",
        "SOLUTION": GAS_CAP + "TVDPFSEA\n 1000 0\n 3000 0 /\n",
        "SUMMARY": "WTPTSEA\n/\nWTITSEA\n/\n",
        "SCHEDULE": WELLS
        + PRODUCERS
        + INJECTOR
        + "WTRACER\n I1 SEA 2 /\n/\n"
        + YEAR
        + "WTRACER\n I1 SEA 0 /\n/\n"
        + YEAR,
    },
    "slow vaporisation": {"SCHEDULE": "VAPPARS\n 0.5 2 /\n" + ALTERNATING},
    "injector's tubing": {
        "RUNSPEC": PHASES + "VFPIDIMS\n 3 2 1 /\n",
        "SCHEDULE": "VFPINJ\n 1 1990 WAT /\n 1 200 900 /\n 1 50 /\n 1 200 190 120 /\n 2 249 239 169 /\n"
        + WELLS
        + PRODUCERS
        + INJECTOR.replace("300 /", "300 10 1 /")
        + YEAR,
    },
    "dead oil": {
        "RUNSPEC": PHASES.replace("DISGAS\n", ""),
        "PROPS": WATER + OIL + GAS + ROCK + SWOF + GAS_CURVES,
        "SOLUTION": GAS_CAP.partition("RSVD")[0],
    },
}

CASES["Killough's hysteresis"] = CASES["hysteresis"] | {
    "PROPS": CASES["hysteresis"]["PROPS"].replace("0.1 0 2*", "0.1 3 2*")
}


def write_case(folder, name="gas cap", *replacements, **sections):
    folder.mkdir(exist_ok=True)
    dimensions = ("AQUDIMS\n 4* 2 99", "AQUDIMS\n 2 2 2* 2 99")
    return write_deck(folder, *dimensions, *replacements, **{**LIVE, **CASES[name], **sections})

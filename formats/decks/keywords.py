"""Every keyword that a deck may have: what it does, or why it is harmless. The manual's list is made from this."""

from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Literal

from updip.formats.eclipse.deck_text import DeckText, Keyword, UnsupportedError
from updip.numerics.simulation.black_oil.saturation_functions import END_POINTS

SECTIONS = ("RUNSPEC", "GRID", "EDIT", "PROPS", "REGIONS", "SOLUTION", "SUMMARY", "SCHEDULE")
UP_TO_AN_EMPTY_RECORD = -1
_WITH_ARRAYS = "GRID EDIT PROPS REGIONS SOLUTION"
_ANYWHERE = " ".join(SECTIONS)


@dataclass(frozen=True)
class Entry:
    """Some keywords that do one thing. A name that ends in * stands for all that start like it."""

    names: str
    sections: str
    meaning: str
    use: Literal["either engine", "black oil", "harmless", "ignored"] = "either engine"
    """"black oil" calls for the fully implicit engine. "ignored" is passed over with a warning."""
    records: int = 1
    """How many records to pass over, if it is not used."""


def _black_oil(names: str, sections: str, meaning: str) -> Entry:
    return Entry(names, sections, meaning, "black oil")


def _harmless(names: str, records: int, reason: str) -> Entry:
    return Entry(names, _ANYWHERE, reason, "harmless", records)


_SIZES = "They size another simulator's arrays."
_PRINTING = "They choose what another simulator prints, or how it lays out its files."
_SOLVERS = "They tune another simulator's solvers and time steps."
TABLE = (
    Entry("OIL WATER GAS", "RUNSPEC", "They declare the phases."),
    _black_oil("DISGAS VAPOIL", "RUNSPEC", "They let gas dissolve in the oil, and oil vaporise in the gas."),
    Entry("METRIC FIELD START", "RUNSPEC", "They set the units and the first date."),
    Entry("DIMENS SPECGRID NUMRES", "RUNSPEC GRID", "They size the grid, which must be of one reservoir."),
    Entry("TABDIMS EQLDIMS AQUDIMS", "RUNSPEC", "They count the tables and the equilibration regions."),
    Entry("GRIDOPTS", "RUNSPEC", "It makes MULTNUM, in place of FLUXNUM, the default of the operations by region."),
    Entry("NONNC", "RUNSPEC GRID", "It removes the connections between cells that are not neighbours."),
    Entry("EQLOPTS", "RUNSPEC", "It allows threshold pressures, and makes them directional with IRREVERS."),
    _black_oil("ENDSCALE", "RUNSPEC", "It announces end-point scaling, which must not be directional."),
    _black_oil("SATOPTS", "RUNSPEC", "It turns on hysteresis, with HYSTER."),
    _black_oil("ROCKCOMP", "RUNSPEC", "It announces compaction tables, which are reversible or irreversible."),
    Entry("COORD ZCORN GRIDUNIT", "GRID", "They give a corner-point grid."),
    Entry("DX DY DZ DXV DYV DZV TOPS OLDTRAN", "GRID", "They give a grid of level blocks."),
    Entry("MAPAXES MAPUNITS", "GRID", "They place the grid on the map, in the EGRID file."),
    Entry("ACTNUM PORO NTG PERMX PERMY PERMZ", "GRID", "They give the rock."),
    Entry("MULTPV MULTX MULTY MULTZ MULTX- MULTY- MULTZ-", "GRID EDIT", "They multiply pore volumes and faces."),
    Entry("FAULTS", "GRID", "It names faults."),
    Entry("MULTFLT", "GRID EDIT", "It multiplies the faults' transmissibilities."),
    Entry("MINPV MINPORV PINCH", "GRID", "They remove small cells, and connect across thin ones."),
    Entry("NNC", "GRID", "It adds connections."),
    Entry("MULTNUM FLUXNUM OPERNUM", "GRID REGIONS", "They give the regions of the multipliers and the operations."),
    Entry(
        "MULTREGT MULTREGP", "GRID EDIT", "They multiply transmissibilities between regions, and their pore volumes."
    ),
    _black_oil("AQUNUM AQUCON", "GRID", "They turn a row of cells into a numerical aquifer, and connect it."),
    Entry("PORV TRANX TRANY TRANZ", "EDIT", "They replace pore volumes and transmissibilities."),
    Entry("EDITNNC", "EDIT", "It multiplies connections between cells that are not neighbours."),
    Entry("BOX ENDBOX EQUALS COPY MULTIPLY ADD MINVALUE MAXVALUE OPERATE", _WITH_ARRAYS, "They change arrays by box."),
    Entry("EQUALREG COPYREG MULTIREG ADDREG OPERATER", _WITH_ARRAYS, "They change arrays by region."),
    Entry("PVTW PVDO PVCDO PVDG DENSITY GRAVITY", "PROPS", "They give water, dead oil and dry gas."),
    _black_oil("PVTO PVTG", "PROPS", "They give live oil and wet gas."),
    Entry("ROCK", "PROPS", "It gives the rock's compressibility."),
    _black_oil(
        "ROCKTAB ROCKOPTS", "PROPS", "They give compaction tables, and choose the regions of the rock's tables."
    ),
    Entry("SWOF SGOF SWFN SGFN SGWFN SOF2 SOF3", "PROPS", "They give the saturation functions."),
    Entry("STONE1 STONE2 STONE", "PROPS", "They choose a model of Stone's for the oil among three phases."),
    _black_oil(" ".join(END_POINTS), "PROPS", "They give each cell's end points."),
    _black_oil(" ".join(f"I{name}" for name in END_POINTS), "PROPS", "They give the end points in imbibition."),
    _black_oil("SCALECRS", "PROPS", "It chooses scaling through three points."),
    _black_oil("SWATINIT", "PROPS", "It gives the initial water, and scales the capillary pressure to hold it."),
    _black_oil("EHYSTR", "PROPS", "It chooses Carlson's or Killough's hysteresis of the relative permeabilities."),
    _black_oil("TRACER", "PROPS", "It names passive tracers in the water."),
    _black_oil("AQUTAB", "PROPS", "It gives influence functions for Carter-Tracy aquifers."),
    Entry("SATNUM PVTNUM EQLNUM", "REGIONS", "They give each cell its tables and its equilibrium."),
    _black_oil("IMBNUM ROCKNUM", "REGIONS", "They give each cell its imbibition curves and its compaction."),
    Entry("FIP*", "REGIONS", "They give the regions whose fluids in place are reported."),
    Entry("EQUIL", "SOLUTION", "It starts the model at rest. Item 9 samples level slices, or tilted ones if positive."),
    _black_oil("RSVD RVVD PBVD PDVD", "SOLUTION", "They give Rs and Rv, or bubble and dew points, by depth."),
    Entry("PRESSURE SWAT SGAS", "SOLUTION", "They give the initial state by cell."),
    _black_oil("RS RV", "SOLUTION", "They give the initial Rs and Rv by cell."),
    _black_oil("THPRES", "SOLUTION", "It sets threshold pressures between equilibration regions."),
    Entry("AQUFETP AQUANCON", "GRID SOLUTION", "They give Fetkovich aquifers, and connect analytic aquifers."),
    _black_oil("AQUCT", "GRID PROPS SOLUTION", "It gives Carter-Tracy aquifers."),
    _black_oil("TVDPF* TBLKF*", "SOLUTION", "They give a tracer's initial concentration, by depth or by cell."),
    _black_oil("RESTART", "SOLUTION", "It goes on from a report step of an earlier run."),
    Entry("SKIPREST", "RUNSPEC SOLUTION SCHEDULE", "It says that a restart's schedule repeats the earlier run's."),
    _black_oil("VAPPARS", "SOLUTION SCHEDULE", "It slows vaporisation and dissolution as a cell loses its oil."),
    Entry("RPTRST RPTSCHED", _ANYWHERE, "They choose the report steps that go into the UNRST file."),
    Entry("TSTEP TIME DATES", "SCHEDULE", "They end report steps."),
    Entry("WELSPECS WLIST", "SCHEDULE", "They introduce wells, and lists of them."),
    Entry("COMPDAT COMPORD COMPLUMP WPIMULT", "SCHEDULE", "They give, order, lump and multiply a well's connections."),
    Entry("WCONPROD WCONINJE WELTARG", "SCHEDULE", "They set a well's targets and limits."),
    Entry("WCONHIST WCONINJH WHISTCTL", "SCHEDULE", "They hold a well to its measured rates."),
    Entry("WELOPEN WEFAC", "SCHEDULE", "They open and close wells and connections, and give their downtime."),
    _black_oil("VFPPROD VFPINJ", "SCHEDULE", "They give the lift tables behind tubing-head pressures and limits."),
    _black_oil("WELSEGS COMPSEGS WSEGVALV", "SCHEDULE", "They give a bore's segments, with their friction and valves."),
    Entry("GRUPTREE", "SCHEDULE", "It says which group each group belongs to."),
    _black_oil("GCONPROD GCONINJE GEFAC", "SCHEDULE", "They set a group's targets, voidage replacement and downtime."),
    _black_oil("WGRUPCON GUIDERAT", "SCHEDULE", "They set the guide rates, which are the potentials by default."),
    _black_oil("WECON GECON", "SCHEDULE", "They set economic limits, and the workovers that follow."),
    Entry("WTEST", "SCHEDULE", "It tries a well again that a limit has closed."),
    Entry("DRSDT DRVDT", "SCHEDULE", "They limit how fast Rs and Rv may rise."),
    _black_oil("WTRACER", "SCHEDULE", "It puts a tracer into injected water."),
    Entry("WRFT WRFTPLT", "SCHEDULE", "They ask for the state along wells, in the RFT file."),
    _harmless("TITLE", 1, "It names the deck."),
    _harmless(
        "WELLDIMS REGDIMS VFPPDIMS VFPIDIMS FAULTDIM WSEGDIMS UDQDIMS UDADIMS UDQPARAM ACTDIMS SMRYDIMS "
        "PIMTDIMS NSTACK MEMORY PARALLEL TRACERS PMAX",
        1,
        _SIZES,
    ),
    _harmless("BIGMODEL", 0, _SIZES),
    _harmless(
        "ECHO NOECHO UNIFOUT UNIFIN FMTOUT FMTIN MULTOUT MULTIN INIT NOGGF NOSIM MONITOR NOMONITO NOINSPEC NORSSPEC "
        "INSPEC RSSPEC WARN NOWARN FILLEPS RPTRUNSP RUNSUM EXCEL SEPARATE RPTONLY RPTONLYO UNIFSAVE FMTSAVE SAVE",
        0,
        _PRINTING,
    ),
    _harmless(
        "MESSAGES MSGFILE DEBUG EXTRAPMS GRIDFILE GDORIENT FILEUNIT RPTGRID RPTGRIDL RPTINIT RPTEDIT RPTPROPS RPTREGS "
        "RPTSOL RPTSMRY OUTSOL SUMTHIN WHEDREFD WPAVE DATUM FIP*",
        1,
        _PRINTING,
    ),
    _harmless("FIPSEP", UP_TO_AN_EMPTY_RECORD, _PRINTING),
    _harmless("IMPLICIT IMPES NOCASC", 0, _SOLVERS),
    _harmless("NUPCOL NEXTSTEP NEXT TUNINGDP TUNINGL TSCRIT ZIPPY2 CVCRIT WSEGITER NETBALAN", 1, _SOLVERS),
    _harmless("TUNING", 3, _SOLVERS),
    _harmless("CPR", UP_TO_AN_EMPTY_RECORD, _SOLVERS),
    _harmless("NEWTRAN BLACKOIL CART NOHYST", 0, "They ask for what Updip does anyway."),
    _harmless("COORDSYS", 1, "It divides a grid into reservoirs, and Updip takes only one."),
    _harmless("STCOND TEMPI RTEMP RTEMPA", 1, "They give temperatures, on which black-oil tables do not depend."),
    Entry("OPTIONS", _ANYWHERE, "It holds switches that only Eclipse knows, and OPM Flow ignores it too.", "ignored"),
)

REFUSED = {
    "solvents": "SOLVENT MISCIBLE SSFN SDENSITY PVDS WSOLVENT MISC PMISC TLMIXPAR SORWMIS",
    "polymers": "POLYMER PLY* PLMIXPAR WPOLYMER",
    "foam": "FOAM* WFOAM",
    "brine": "BRINE SALTVD WSALT PVTWSALT",
    "thermal flow": "THERMAL TEMP SPECHEAT SPECROCK THCONR WTEMP OILVISCT WATVISCT",
    "local grids": "LGR CARFIN RADFIN* REFINE ENDFIN WELSPECL COMPDATL AMALGAM",
    "dual porosity": "DUALPORO DUALPERM SIGMA SIGMAV DPGRID",
    "radial grids": "RADIAL SPIDER INRAD DRV DTHETAV",
    "compositional fluids": "COMPS EOS CO2STORE H2STORE",
    "surface networks": "NETWORK GRUPNET BRANPROP NODEPROP",
    "gas lift optimisation": "LIFTOPT WLIFTOPT GLIFTOPT",
    "actions and user-defined quantities": "ACTION* ENDACTIO UDQ PYACTION",
    "inflow control devices other than valves": "WSEGSICD WSEGAICD",
}
"""What Updip's engines lack, with the keywords that ask for it. Any keyword that is in neither table is refused too."""

_NEVER_AN_ITEM = (
    *("COMPDAT", "WCONPROD", "WCONINJE", "WCONHIST", "WCONINJH", "WELTARG", "WELOPEN", "WPIMULT", "WEFAC", "TSTEP"),
    *("DATES", "EQUALS", "COPY", "MULTIPLY", "ADD", "BOX", "MULTFLT", "INCLUDE"),
)
"""Other keywords, such as WELSPECS and PORO, also name a report."""
_BY_NAME = {
    (name, section): entry
    for entry in reversed(TABLE)
    for name in entry.names.split()
    for section in entry.sections.split()
}
_PATTERNS = sorted({name for name, _ in _BY_NAME if name.endswith("*")})


def entry_of(name: str, section: str) -> Entry | None:
    """Find what a keyword, or an array of that name, does in a section."""
    if (name, section) not in _BY_NAME and name != "FIPOWG":  # That one has no data.
        name = next((pattern for pattern in _PATTERNS if fnmatchcase(name, pattern)), name)
    return _BY_NAME.get((name, section))


def refusal(keyword: Keyword, section: str) -> UnsupportedError:
    """Give the error for a keyword that has no entry in its section."""
    for feature, names in REFUSED.items():
        if any(fnmatchcase(keyword.name, pattern) for pattern in names.split()):
            return keyword.unsupported(f"is not supported in {section}: Updip does not simulate {feature}")
    return keyword.unsupported(f"is not supported in {section}")


def skip(deck: DeckText, keyword: Keyword, entry: Entry) -> None:
    """Pass over the data of a keyword that is not used."""
    if entry.use == "ignored":
        deck.notes.warn(f"{keyword.place}: {keyword.name} is ignored. {entry.meaning}")
    if keyword.name == "TITLE":
        deck.skip_title()
    elif keyword.name == "SAVE":
        if "FORMATTED" in deck.peek().upper():  # Its one record is optional.
            words_of_record(deck, keyword)
    elif entry.records == UP_TO_AN_EMPTY_RECORD:
        while words_of_record(deck, keyword):
            pass
    else:
        for _ in range(entry.records):
            words_of_record(deck, keyword)


def words_of_record(deck: DeckText, keyword: Keyword) -> list[str]:
    """Read a record of any words, and refuse one whose missing slash would swallow the next keyword."""
    found = []
    for _, words in deck.words(keyword):
        if len(words) == 1 and words[0].upper() in _NEVER_AN_ITEM:
            raise keyword.refuse(f"runs on into {words[0]}, which would be lost. Is a slash missing?")
        found += words
    return found

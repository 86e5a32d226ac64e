"""Keywords that do not change the answer: those of output, of array sizes and of another simulator's solvers."""

from updip.formats.eclipse.deck_text import DeckText, Keyword

_WITHOUT_DATA = """
    ECHO NOECHO UNIFOUT UNIFIN FMTOUT FMTIN MULTOUT MULTIN INIT NOGGF NEWTRAN NOSIM MONITOR NOMONITO NOINSPEC NORSSPEC
    INSPEC RSSPEC WARN NOWARN IMPLICIT IMPES BLACKOIL CART FILLEPS RPTRUNSP SKIPREST NOHYST RUNSUM EXCEL SEPARATE
    RPTONLY RPTONLYO BIGMODEL NOCASC STONE STONE1 STONE2 UNIFSAVE FMTSAVE
"""
_OF_ONE_RECORD = """
    WELLDIMS REGDIMS VFPPDIMS VFPIDIMS AQUDIMS FAULTDIM WSEGDIMS UDQDIMS UDADIMS UDQPARAM ACTDIMS SMRYDIMS PIMTDIMS
    NSTACK NUPCOL MEMORY PARALLEL MESSAGES MSGFILE DEBUG EXTRAPMS GRIDOPTS GRIDFILE GDORIENT MAPAXES MAPUNITS FILEUNIT
    RPTGRID RPTGRIDL RPTINIT RPTEDIT RPTPROPS RPTREGS RPTSOL RPTSMRY RPTSCHED RPTRST OUTSOL SUMTHIN NEXTSTEP NEXT
    TUNINGDP TUNINGL TSCRIT ZIPPY2 CVCRIT WHEDREFD DRSDT DRVDT PMAX FIPNUM STCOND TEMPI RTEMP RTEMPA COORDSYS WPAVE
"""
_OF_A_LIST = "CPR GRUPTREE WRFT WRFTPLT WTEST FIPSEP"
_RECORDS = dict.fromkeys(_WITHOUT_DATA.split(), 0) | dict.fromkeys(_OF_ONE_RECORD.split(), 1) | {"TUNING": 3}
_NEVER_AN_ITEM = (
    *("COMPDAT", "WCONPROD", "WCONINJE", "WCONHIST", "WCONINJH", "WELTARG", "WELOPEN", "WPIMULT", "WEFAC", "TSTEP"),
    *("DATES", "EQUALS", "COPY", "MULTIPLY", "ADD", "BOX", "MULTFLT", "INCLUDE"),
)
"""Other keywords, such as WELSPECS and PORO, also name a report."""


def skip_if_harmless(deck: DeckText, keyword: Keyword) -> bool:
    """Pass over a keyword's data if it is one of these, and say whether it was."""
    name = keyword.name
    if name == "TITLE":
        deck.skip_title()
    elif name == "SAVE":
        if "FORMATTED" in deck.peek().upper():  # Its one record is optional.
            _skip_record(deck, keyword)
    elif name in _OF_A_LIST.split():
        while _skip_record(deck, keyword):
            pass
    elif name in _RECORDS or (name.startswith("FIP") and name != "FIPOWG"):
        for _ in range(_RECORDS.get(name, 1)):
            _skip_record(deck, keyword)
    else:
        return False
    return True


def _skip_record(deck: DeckText, keyword: Keyword) -> bool:
    """Say whether it held anything."""
    is_filled = False
    for _, words in deck.words(keyword):
        if len(words) == 1 and words[0].upper() in _NEVER_AN_ITEM:
            raise keyword.refuse(f"runs on into {words[0]}, which would be lost. Is a slash missing?")
        is_filled |= bool(words)
    return is_filled

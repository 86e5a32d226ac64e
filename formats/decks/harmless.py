"""Keywords that do not change the answer: those of output, of array sizes and of another simulator's solvers."""

from updip.formats.eclipse.deck_text import DeckText, Keyword

_WITHOUT_DATA = """
    ECHO NOECHO UNIFOUT UNIFIN FMTOUT FMTIN MULTOUT MULTIN INIT NOGGF NEWTRAN NOSIM MONITOR NOMONITO NOINSPEC NORSSPEC
    INSPEC RSSPEC WARN NOWARN IMPLICIT IMPES BLACKOIL CART FILLEPS RPTRUNSP SAVE SKIPREST NOHYST RUNSUM EXCEL SEPARATE
    RPTONLY RPTONLYO BIGMODEL NOCASC STONE STONE1 STONE2 UNIFSAVE FMTSAVE
"""
_OF_ONE_RECORD = """
    WELLDIMS REGDIMS VFPPDIMS VFPIDIMS AQUDIMS FAULTDIM WSEGDIMS UDQDIMS UDADIMS UDQPARAM ACTDIMS SMRYDIMS PIMTDIMS
    NSTACK NUPCOL MEMORY PARALLEL MESSAGES MSGFILE DEBUG EXTRAPMS GRIDOPTS GRIDFILE GDORIENT MAPAXES MAPUNITS FILEUNIT
    RPTGRID RPTGRIDL RPTINIT RPTEDIT RPTPROPS RPTREGS RPTSOL RPTSMRY RPTSCHED RPTRST OUTSOL SUMTHIN NEXTSTEP NEXT
    TUNINGDP TUNINGL TSCRIT ZIPPY2 CVCRIT WHEDREFD DRSDT DRVDT PMAX FIPNUM STCOND TEMPI RTEMP RTEMPA COORDSYS WPAVE
"""
_OF_A_LIST = "CPR GRUPTREE COMPORD WRFT WRFTPLT WTEST FIPSEP"
_RECORDS = dict.fromkeys(_WITHOUT_DATA.split(), 0) | dict.fromkeys(_OF_ONE_RECORD.split(), 1) | {"TUNING": 3}


def skip_if_harmless(deck: DeckText, keyword: Keyword) -> bool:
    name = keyword.name
    if name == "TITLE":
        deck.skip_line()
    elif name in _OF_A_LIST.split():
        while deck.record(keyword):
            pass
    elif name in _RECORDS or (name.startswith("FIP") and name != "FIPOWG"):
        for _ in range(_RECORDS.get(name, 1)):
            deck.skip(keyword)
    else:
        return False
    return True

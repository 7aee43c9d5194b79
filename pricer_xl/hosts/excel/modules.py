"""The add-in's VBA: generated from the registry, read from our files, or taken from xlwings."""

import re
from importlib.resources import files

from pricer_xl.desk.markets.reports import NAMES, SLV_NAME
from pricer_xl.functions import FUNCTIONS, WorksheetFunction
from pricer_xl.home import NAME
from pricer_xl.hosts.excel.compiling import WAITING
from pricer_xl.hosts.excel.ribbon import BUTTONS
from pricer_xl.hosts.excel.server import SERVER_ARGUMENTS
from pricer_xl.workbook.formatting import MARK
from pricer_xl.workbook.live import NO_1904

LONGEST_HELP = 255
_HEAD = ["Option Explicit", ""]
# Only what loads the DLL and reads the user's file. RunPython is left out: it looks for code in
# the active workbook.
_FROM_XLWINGS = (
    "XLPyLoadDLL",
    "XLPy",
    "GetConfigFilePath",
    "GetConfigFromFile",
    "GetMacDir",
    "FileExists",
    "FileExistsOnWindows",
    "FileOrFolderExistsOnMac",
    "ParentFolder",
)


def written_module(name: str) -> str:
    return (files(__package__) / "vba" / name).read_text(encoding="ascii")


def xlwings_module(stock: str) -> str:
    """Cut xlwings' VBA module down to its declarations, its licence and the procedures we need."""
    text = stock.replace("\r\n", "\n").partition("\n")[2]
    head = text[: text.index("Public Function RunPython")]
    head = re.sub(r'(PROJECT_NAME As String = )"\w+"', rf'\1"{NAME}"', head)
    head = re.sub(r"(#Const .*\") *'.*", r"\1", head)  # some VBA tools stumble on this comment
    procedures = [
        re.findall(
            rf"^(?:Private )?(?:Sub|Function) {name}\(.*?^End (?:Sub|Function)", text, re.M | re.S
        )[0]
        for name in _FROM_XLWINGS
    ]
    return "\n\n".join(["Option Private Module", head, *procedures]) + "\n"


def quoted(text: str) -> str:
    return '"' + text[:LONGEST_HELP].replace('"', '""') + '"'


def _wrapper(function: WorksheetFunction) -> list[str]:
    name, arguments = function.name, function.arguments
    declared = ", ".join(f"{'Optional ' * a.optional}{a.name} As Variant" for a in arguments)
    given = f"Array({', '.join(a.name for a in arguments)})"
    body = [f'{name} = PricerCall("{name}", {given}, {function.required}, {function.may_be_slow})']
    if name == "PRICER_WHY":
        unknown = quoted("No reason is kept for this error. Use Explain error on the ribbon.")
        body = [
            "Dim reason As String",
            "reason = KeptReason(cell)",
            f'{name} = IIf(reason = "", {unknown}, reason)',
        ]
    return [
        f"Public Function {name}({declared}) As Variant",
        *(f"    {line}" for line in body),
        "End Function",
        "",
    ]


def functions_module() -> str:
    return "\n".join(_HEAD + [line for f in FUNCTIONS.values() for line in _wrapper(f)])


def help_module() -> str:
    lines = [*_HEAD, "Option Private Module", "", "Public Sub DescribeFunctions()"]
    for function in FUNCTIONS.values():
        helps = ", _\n        ".join(quoted(argument.help) for argument in function.arguments)
        lines.append(
            f'    Application.MacroOptions Macro:="{function.name}", Category:="pricer-xl", _\n'
            f"        Description:={quoted(function.summary)}, _\n"
            f"        ArgumentDescriptions:=Array({helps})"
        )
    return "\n".join([*lines, "End Sub", ""])


def ribbon_module() -> str:
    lines = list(_HEAD)
    for button in BUTTONS:
        head = f"Public Sub {button.callback}(control As IRibbonControl)"
        lines += [head, f'    PressButton "{button.action}"', "End Sub", ""]
    return "\n".join(lines)


def constants_module() -> str:
    """Write as VBA what it must know of the Python side, so that nothing is spelt twice."""
    constants = {
        "FrozenNames": f"Array({', '.join(map(quoted, (*NAMES, SLV_NAME)))})",
        "SheetMark": quoted(MARK),
        "CompilingMark": quoted(WAITING),
        "No1904": quoted(NO_1904),
        "ServerArguments": quoted(SERVER_ARGUMENTS),
        "ButtonsModule": quoted(f"{__package__}.buttons"),
    }
    lines = [*_HEAD, "Option Private Module"]
    for name, value in constants.items():
        lines += [f"Public Function {name}() As Variant", f"    {name} = {value}", "End Function"]
    return "\n".join([*lines, ""])


def our_modules() -> dict[str, str]:
    """Return the text of each of our standard VBA modules, by name."""
    written = [
        f"Pricer{part}" for part in ("Server", "Arguments", "Cells", "Kernels", "Wizard", "Buttons")
    ]
    return {name: written_module(f"{name}.bas") for name in written} | {
        "PricerFunctions": functions_module(),
        "PricerHelp": help_module(),
        "PricerRibbon": ribbon_module(),
        "PricerConstants": constants_module(),
    }

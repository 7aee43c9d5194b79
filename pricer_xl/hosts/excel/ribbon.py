"""The ribbon tab."""

from typing import NamedTuple

from lxml import etree

from pricer_xl.readers.formats.package import add

_NAMESPACE = "http://schemas.microsoft.com/office/2006/01/customui"


class Button(NamedTuple):
    action: str
    label: str
    icon: str
    """One of Office's own images."""
    tip: str

    @property
    def callback(self) -> str:
        return f"Pricer{self.action.title().replace('_', '')}Click"


GROUPS = {
    "Market": (
        Button(
            "recalibrate",
            "Recalibrate",
            "RefreshAll",
            "Fit this workbook's quotes, and freeze the results into its named ranges.",
        ),
        Button(
            "slv",
            "Fit SLV",
            "CalculateNow",
            "Fit stochastic local volatility to the quotes, and freeze it into SLV_Params.",
        ),
        Button(
            "check",
            "Check quotes",
            "ErrorChecking",
            "See how the quotes are read, and what is wrong with them.",
        ),
        Button(
            "report",
            "Report",
            "ChartInsert",
            "Open smiles, term structures, local volatility and arbitrage in the browser.",
        ),
    ),
    "Book": (
        Button(
            "book",
            "Price book",
            "TableInsert",
            "Price the trades of Pricer_Trades, or of the sheet Trades, with their Greeks.",
        ),
        Button(
            "termsheet",
            "Term sheet",
            "FilePrintPreview",
            "Open a page for a client on the selected trade, or else on that of Pricer_Note.",
        ),
    ),
    "Workbook": (
        Button(
            "new_desk",
            "New desk workbook",
            "FileNew",
            "Open a workbook with a trade, a sample market and every function.",
        ),
        Button(
            "explain",
            "Explain error",
            "Help",
            "Say why the selected cell shows an error, and how to mend it.",
        ),
        Button(
            "repair",
            "Repair links",
            "HyperlinkInsert",
            "Bind formulas that were saved on another machine to this add-in.",
        ),
        Button(
            "doctor",
            "Doctor",
            "AddInManager",
            "Check the installation, and say how to mend each fault.",
        ),
    ),
}
BUTTONS = [button for group in GROUPS.values() for button in group]


def ribbon_xml() -> bytes:
    root = etree.Element(f"{{{_NAMESPACE}}}customUI", nsmap={None: _NAMESPACE})
    tab = add(add(add(root, "ribbon"), "tabs"), "tab", id="pricerXl", label="Pricer")
    for title, buttons in GROUPS.items():
        group = add(tab, "group", id=f"pricer{title}", label=title)
        for button in buttons:
            tips = {"screentip": button.label, "supertip": button.tip}
            looks = {"label": button.label, "imageMso": button.icon, "size": "large"}
            add(
                group,
                "button",
                id=f"pricer_{button.action}",
                onAction=button.callback,
                **looks,
                **tips,
            )
    return etree.tostring(root)

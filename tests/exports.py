"""The bundled, simulated log, as planning systems would export it."""

import numpy as np
import pandas as pd

import bayesmaint as bm

READING = {
    "unit": "pump",
    "time": "date",
    "part": "part",
    "kind": "work",
    "failed_value": "breakdown",
    "planned_value": "preventive",
    "installed": "installed",
    "merge_within": 1,
}
RIGHT = "215 units: 140 failures and 75 survivors"


def orders():
    table = bm.datasets.load("orders_simulated")
    return table.assign(date=pd.to_datetime(table["date"]))


def register():
    table = bm.datasets.load("register_simulated")
    return table.assign(installed=pd.to_datetime(table["installed"]))


def read(table, **options):
    return bm.MaintenanceLog(table, **READING | {"register": register()} | options)


def codes(log):
    return [one.code for one in log.history.table.doubts]


def with_others(days, **columns):
    """With 30 more orders, each so many days after a failure, that are no events of their own."""
    table = orders().assign(number=lambda rows: 1000 + np.arange(len(rows)))
    more = table.query("work == 'breakdown' and date < '2024-10'").sample(30, random_state=0)
    more = more.assign(date=more["date"] + pd.Timedelta(days=days), of=more["number"])
    more["number"] += 5000
    own = {name: one[0] for name, one in columns.items()}
    others = {name: np.resize(one[1:], 30) for name, one in columns.items()}
    return pd.concat([table.assign(**own), more.assign(**others)], ignore_index=True)


def spent(table):
    """What each order cost: its part's usual figure, and little for an inspection."""
    usual = table["failure_cost"].where(table["work"] == "breakdown", table["planned_cost"])
    return usual.fillna(50)


def as_sap(folder):
    table = with_others(20, status=["TECO CNF  PRC", "CLSD DLFL PRC", "TECO NCMP", "CRTD MANC"])
    number = {name: 70000 + place for place, name in enumerate(register()["pump"])}
    export = {
        "Order": table["number"],
        "Order Type": table["work"].map({"breakdown": "PM01", "preventive": "PM02"}).fillna("PM03"),
        "Bas. start date": table["date"].dt.strftime("%d.%m.%Y"),
        "Functional Loc.": "1000-" + table["pump"],
        "Equipment": table["pump"].map(number),
        "Object part": table["part"],
        "Description": ("Replace " + table["part"]).fillna("Round"),
        "System status": table["status"],
        "Total act.costs": spent(table) + 0.25,
    }
    pd.DataFrame(export).to_csv(folder / "orders.csv", sep=";", decimal=",", index=False)
    units = {
        "Equipment": [f"{one:018}" for one in number.values()],
        "Start-up date": register()["installed"].dt.strftime("%d.%m.%Y"),
    }
    pd.DataFrame(units).to_csv(folder / "assets.csv", sep=";", index=False)


def as_maximo(folder, table):
    is_done = table["status"] == "CLOSE"
    export = {
        "WONUM": table["number"],
        "PARENT": table["of"].where(is_done).astype("Int64"),
        "ASSETNUM": table["pump"],
        "PROBLEMCODE": table["part"].str.upper(),
        "WORKTYPE": table["work"].map({"breakdown": "CM", "preventive": "PM"}).fillna("INSP"),
        "STATUS": table["status"],
        "TARGSTARTDATE": (table["date"] - pd.Timedelta(days=9)).dt.strftime("%m/%d/%Y"),
        "ACTFINISH": table["date"].where(is_done).dt.strftime("%m/%d/%Y 02:00 PM"),
        "ACTLABCOST": spent(table).map("${:,.2f}".format),
    }
    pd.DataFrame(export).to_csv(folder / "orders.csv", index=False)
    units = register().set_axis(["Asset", "INSTALLDATE", "duty"], axis=1).assign(STATUS="OPERATING")
    units.to_csv(folder / "assets.csv", index=False, date_format="%m/%d/%Y")

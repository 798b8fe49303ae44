"""The help in the workbooks that hold a model. Their sheet names and headers are in ``data/words_*.toml``."""

from __future__ import annotations

from inptools.messages import tr, trc

HELP_SHEET = trc("template", "Help")
HELP_TITLE = tr("a workbook for a water supply network")
LISTS_SHEET = trc("template", "Lists")
LISTS_TITLE = tr("materials and fittings. For look-up only: changing this sheet changes nothing.")
STEPS = [
    (
        trc("template", "Start"),
        tr("Fill in Junctions, Pipes, and Reservoirs or Tanks, one element a row. Other sheets may stay empty."),
    ),
    (
        trc("template", "Then run"),
        tr(
            "inptools audit FILE.xlsx checks the pressures. inptools convert FILE.xlsx"
            " FILE.inp makes a file for EPANET."
        ),
    ),
    (
        trc("template", "Columns"),
        tr(
            "A column with a dark header needs a value on every row; the others may be"
            " blank. Click a header for a hint."
        ),
    ),
    (
        trc("template", "Units"),
        tr(
            "The header decides. For another unit, change the header, as in Demand"
            " (m3/h), or type it in the cell, as in"
            " 2 in."
        ),
    ),
    (
        trc("template", "Left blank"),
        tr(
            "L/s, Hazen-Williams, 24 hours, and demands that follow the 1994 Cipta Karya load factor. Options changes"
            " these."
        ),
    ),
]
SHEETS = {
    "junctions": tr(
        "Where pipes meet or water is drawn. Demand is the daily mean, losses included. Give a spring of limited"
        " yield as a negative demand."
    ),
    "reservoirs": tr("Sources whose water level stays the same however much is drawn: a spring box, a lake, a well."),
    "tanks": tr("Storage. Give a diameter, or a length and a width. Depths are measured from the floor."),
    "pipes": tr(
        "Give a material or a roughness. Length may be blank if both ends have X and Y. List fittings like: 2 x"
        " elbow 90; gate valve."
    ),
    "pumps": tr("Give one of: a curve, a duty flow and head, or the power that the water receives."),
    "valves": tr(
        "PRV holds the pressure after it and PSV before it, PBV takes off a pressure, FCV limits the flow, TCV has a"
        " K, GPV a curve, PCV a % open."
    ),
    "patterns": tr("One column a pattern, with its name as the header. Hour 1 is 00:00-01:00."),
    "curves": tr(
        "One point a row: flow and head (pump, GPV), flow and efficiency, depth and volume (tank), or opening and"
        " capacity (PCV)."
    ),
    "controls": tr(
        "One a row, such as: Pump1 | CLOSED | ABOVE | Tank1 | 2.8. For TIME and DAILY, fill in Time instead of Node"
        " and Level."
    ),
    "rules": tr(
        "Rules in EPANET's words, one line a row: RULE 1 / IF TANK T1 LEVEL < 1 / THEN PUMP P1 STATUS IS OPEN."
    ),
}
# Shown when a header is clicked; at most 255 characters. `table.column` is tried first.
HINTS = {
    "id": tr("A short name of its own. Nodes share one set of names; pipes, pumps and valves another."),
    "curves.id": tr("The curve's name. A blank continues the curve above."),
    "curves.x": tr("First value of the point, in the unit that the curve's use gives it."),
    "curves.y": tr("Second value of the point."),
    "elevation": tr("Ground level."),
    "tanks.elevation": tr("Level of the tank's floor."),
    "demand": tr("Daily mean, losses included. Negative for an inflow."),
    "junctions.pattern": tr("A column of Patterns, or a name from the list. Blank takes the default pattern."),
    "pattern": tr("A column of Patterns, which multiplies the water level or the pump's speed."),
    "x": tr("Easting, such as UTM. Not degrees, if lengths are to come from it."),
    "y": tr("Northing, such as UTM."),
    "reservoirs.head": tr("Level of the water surface, on the same datum as the elevations."),
    "initial_level": tr("Depth of water when the run starts."),
    "tanks.diameter": tr("For a round tank. For a rectangular one, leave it blank and give length and width."),
    "overflow": tr("YES: a full tank spills. NO or blank: its inlets shut, as with a float valve."),
    "from_node": tr("ID of a junction, reservoir or tank. Pumps, valves and CV pipes pass water from here."),
    "pipes.length": tr("Blank is measured from X and Y of the two ends."),
    "pipes.diameter": tr("The bore, not the nominal or outside size."),
    "material": tr("Gives the roughness where that is blank. See Lists."),
    "roughness": tr("Hazen-Williams C. Under another formula: Darcy roughness (mm or 0.001 ft), or Manning n."),
    "fittings": tr("Names from Lists, like: 2 x elbow 90; gate valve. Their K is added to Minor loss K."),
    "rating": tr("Greatest working pressure, in the header's unit or like PN10."),
    "pipes.status": tr("Blank is open. CV lets water pass only from From to To."),
    "valves.status": tr("Blank holds the setting. OPEN or CLOSED overrides it."),
    "curve": tr("A name from Curves."),
    "power": tr("What the water receives: the motor's power times the efficiency. Only without a curve or duty point."),
    "speed": tr("1 or blank is full speed."),
    "setting": tr("PRV, PSV, PBV: pressure. FCV: flow. TCV: K. PCV: % open. GPV: blank."),
    "hour": tr("Hour 1 is 00:00-01:00. Rename the next headers to name your patterns."),
    "action": tr("OPEN, CLOSED, a pump speed or a valve setting."),
    "when": tr("ABOVE or BELOW a level at a node, a TIME after the start, or DAILY at a time of day."),
    "threshold": tr("Depth of water in a tank, or pressure at a junction."),
    "time": tr("Like 6:30."),
    "rules.text": tr(
        "Numbers are in the model's units, which Flow units in Options decides. Changing that option does not"
        " convert them."
    ),
}
OPTIONS = {
    "format": tr("Leave this as it is."),
    "title": tr("Free text."),
    "options.flow_units": tr(
        "Unit of the results and the .inp file; columns keep the unit in their header. Blank: LPS (L/s)."
    ),
    "options.headloss": tr("H-W Hazen-Williams, D-W Darcy-Weisbach, C-M Manning. Blank: H-W."),
    "options.pattern": tr(
        "For demands that name none: from the list, or a column of Patterns. Blank: cipta-karya-1994."
    ),
    "options.demand_multiplier": tr("Multiplies every demand, as for the peak day. Blank: 1."),
    "options.demand_model": tr("DDA draws the demand at any pressure; PDA draws less at low pressure. Blank: DDA."),
    "options.minimum_pressure": tr("For PDA: nothing is drawn below this."),
    "options.required_pressure": tr("For PDA: the whole demand is drawn above this."),
    "times.duration": tr("Like 24, 48 h or 7 d. 0 solves one instant. Blank: 24 hours."),
    "times.hydraulic_step": tr("Like 15 min. Blank: 1 hour."),
    "times.report_step": tr("Blank: 1 hour."),
    "times.start_clock": tr("Time of day at the start, like 6:00. Blank: midnight."),
    "energy.efficiency": tr("For pumps with no efficiency curve. Blank: 75."),
    "energy.price": tr("In any currency. Blank: 0."),
}
# Options that only an exported model has.
EXPORTED_OPTIONS = {
    "epanet_default": tr("YES: inflows follow the default pattern too, and one that is not in Patterns is steady."),
    "report_line": tr("A line of the .inp file's [REPORT] section."),
    "backdrop_line": tr("A line of the .inp file's [BACKDROP] section."),
}

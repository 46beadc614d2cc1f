"""What planning systems call their columns and their kinds of work.

Headers are matched without case, spaces or dots. In each list, an earlier pattern is a better sign.
"""

UNITS = [
    r"(asset|equipment|equip|eqpt|machine|unit|vehicle|plantitem|tag)(num|number|no|id|code|tag|nr)?"
    r"|anlage|maschine|equipo|équipement|attrezzatura",
    r"pump|truck|engine|turbine|compressor|bus|serial(no|number)?|s/n|(asset|equipment|machine)name",
    r"(functional)?loc(ation)?|floc|techn(ischer)?platz|line",
]
TIMES = [
    r".*(malf|failure|breakdown|outage|stör)(?!.*end).*|act(ual)?start.*|down|istbeginn",
    r".*(act(ual)?(finish|end)|complet|finished|done|closed|istende).*",
    r"date|datum|fecha|data|time|timestamp|day|(work|order|event|service|posting|bas(ic)?start)date|eckstart.*",
    r".*(report|creat|raised|open|request|start|notif).*",
]
NO_TIMES = (
    r".*(last|next|prev|sched|targ|due|plan|chang|modif|updat|install|warrant|export|print).*"
)
METERS = [r".*(odo|meter|mileage|smu|hours|hrs|stunden|cycles).*|km|miles"]
KINDS = [
    r"(work|order|wo|job|maint|maintenance|event|activity|task|notification|notifictn)(order)?(type|kind|category)|auftragsart",
    r"kind|type|work|action|activity|category|art|tipo",
]
PARTS = [
    r"(object|failed|spare)?(part|component|subsystem|(sub)?assembly)(name|type|code|group)?"
    r"|bauteil|objektteil|teil|baugruppe|componente|pieza|pièce|composant",
    r"(problem|failure)(code|class)|system|item|part(no|number|id)|material",
]
TEXTS = [
    r".*(shorttext|description|title|summary|kurztext|descripci).*|text|desc|subject",
    r".*(text|comment|note|remark|problem).*",
]
COSTS = [
    r".*(tot|sum|gesamt).*(cost|kost|amount).*|.*costtotal.*",
    r".*(cost|kosten|costo|coût|amount|spend).*",
]
NO_COSTS = (
    r".*(cent(er|re)|ctr|stelle|code|plan|est(im)?|budget|type|currency|failure|soll|downtime|lost"
    r"|unit|rate|hourly).*"
)
SHARES_OF_COST = r".*(lab|mat|part|serv|tool|contract|extern|intern|lohn|spare|other|misc).*"
NO_METERS = r".*(lab|work|act|down|cost|dur|est|man).*"
NO_PARTS = r".*(crew|priorit|tech|shift|by|user|planner|site|area|dep|cent(er|re)|vendor|trade).*"
NO_KINDS = r".*(priorit|critical|sever|urgen).*"
NO_INSTALLED = r".*(warrant|insp|last|next|expir|due|calib|(?<!start)updat|chang|end).*"
INSTALLED = [
    r".*(install|(?<!de)commission|inservice|startup|inbetrieb|fitted|laid).*|new",
    r".*(acqui|purchas|built|start).*",
]
REMOVED = [r".*(remov|replaced|withdraw|ausbau).*|out|end(date)?"]
AGES = [r".*(life|age|hours|days|cycles|time|tsn|km|miles|duration).*"]

# The values of a column of kinds. SAP's own order types are PM01 for repairs and PM02 for plans.
FAILURES = (
    r"cm|em|bd|bm|brk|bkdn|emer|corr|pm01|zm01|m2|f|fail(ed|ure)?|fault|repair|break|damage"
    r"|(not|non).?(planned|scheduled)|störung|reparatur|instandsetzung"
    r"|(?!planned).*(break ?down|correctiv|korrektiv|emergency|unplanned|unscheduled|reactive).*"
)
PLANNED_WORK = (
    r"pm|ppm|prev|pm02|zm02|overhaul.*|wartung"
    r"|(?!.*(inspect|corrective|\bno[tn]\b)).*(prevent|préventi|präventiv|\bplanned|\bscheduled).*"
)


OTHER_WORK = (
    r"[pz]m(0[3-9]|[1-9]\d)|m[13]|cp|pdm|cbm|cal|ev"
    r"|.*(insp|round|check|lub|calib|clean|test|audit|survey|monitor|predict|meter|reading|safety"
    r"|project|capital|upgrade|modif|improv|admin|other|kontroll|prüf|ronde).*"
)
# Values by which a column with no telling header is known to hold parts.
USUAL_PARTS = (
    r".*\b(seal|bearing|belt|motor|pump|valve|sensor|filter|hose|coupling|gearbox|impeller|fan|brake"
    r"|tyre|tire|battery|chain|cylinder|engine|roller|shaft|switch|liner|blade|gasket)s?\b.*"
)

"""The English of work orders, in any trade. Nouns are in the singular."""

from typing import Final

LEFT, RIGHT, FRONT, REAR = 1, 2, 4, 8
BOTH = 16  # left and right, unless the text goes on to say "front and rear"

# The roles of words. They are not an Enum, whose members are slow to reach in a loop over words.
NOUN: Final = "noun"
CODE: Final = "number or letter"
FILLER: Final = "filler"
SIDE: Final = "side"
SYMPTOM: Final = "symptom"
SOUND: Final = "in good order"
REPLACE: Final = "replacement"
NEW: Final = "new"
WORK: Final = "other work"
INTENT: Final = "paperwork"
VOID: Final = "called off"
NOT: Final = "not"
PLACE: Final = "preposition"
AND: Final = "and"
COMMA: Final = "comma"
STOP: Final = "stop"
# These are nouns or not, by their neighbours.
WORK_OR_NOUN: Final = "work or noun"
SYMPTOM_OR_NOUN: Final = "symptom or noun"
POSITION: Final = "position or noun"
SHORT: Final = "asset prefix or noun"


def _words(text: str) -> list[str]:
    """An underscore joins the words of a phrase."""
    return [one.replace("_", " ") for one in text.split()]


def _forms(verbs: str) -> list[str]:
    forms = []
    for verb in verbs.split():
        doubles = verb in ("fit", "refit", "swap", "strip", "reset", "regas", "top", "run", "cut")
        stem = verb + verb[-1] if doubles else verb.removesuffix("e")
        past = verb[:-1] + "ied" if verb.endswith("fy") else stem + "ed"
        forms += [verb, past, stem + "ing"]
    return forms


_SHORT_FORMS = """
    accumulator=accum actuator=actr adapter=adaptor,adpt adjust=adj alternator=alt
    air_conditioner=a/c,a/con,a/cond,aircon,aircond,airconditioner,airconditioning
    assembly=assy,asy,asm battery=batt,bty bearing=brg,brng bracket=brkt bucket=bkt
    cabin=cab check=chk compressor=compr,cmpr conveyor=conv,cnvr,conveyer
    coupling=cplg,cpl cylinder=cyl differential=diff electrical=elec,elect engine=eng
    exhaust=exh filter=fltr,filt final_drive=f/d,f/drive gasket=gskt,gsk gauge=gage
    gearbox=g/box,gbox,gbx,g/b,gearcase generator=gen housing=hsg hydraulic=hyd,hydr,hyds
    impeller=imp,impellor inspect=insp mechanical=mech motor=mtr o_ring=oring,o/ring
    pressure=pres pump=pmp,pp radiator=rad service=svc,serv solenoid=sol switch=sw
    temperature=temp transmission=trans,xmsn transmitter=xmtr transformer=xfmr
    turbo=turbocharger tyre=tire valve=vlv water_pump=w/p,w/pump tooth=teeth
    unserviceable=u/s,us with=w/ without=w/o required=reqd,req repair=rpr
    replace=repl,rpl,rplc,r&r,r/r,r+r,rnr replaced=repld,rpld,rplcd
    change=chg,chng,chge changed=chgd changeout=c/o,c/out
    left=lh,l/h,lhs,l/h/s,l/hand,l/s,lefthand right=rh,r/h,rhs,r/h/s,r/hand,r/s,righthand
    left_right=l&r,r&l,l/r,l+r front=frt,fwd front_rear=f&r,f/r
    left_front=lhf,l/h/f,lf,l/f right_front=rhf,r/h/f,rf,r/f
    left_rear=lhr,l/h/r,lr right_rear=rhr,r/h/r,rr
    not=wont,cant,dont,doesnt,didnt,isnt,wasnt,cannot,unable,never and=&,+,/,plus,or
    """
ABBREVIATIONS = {
    short: full
    for full, _, shorts in (entry.partition("=") for entry in _words(_SHORT_FORMS))
    for short in shorts.split(",")
}

SIDES = {"left": LEFT, "right": RIGHT, "front": FRONT, "rear": REAR, "both": BOTH}

# "Bearing replacement" names its part first.
NOUNS_OF_REPLACING = {"replacement", "renewal", "installation"}
# With no other verb and no symptom, "grease bearing" is work.
LUBRICATING = {"grease", "lube"}
FLUIDS = set(_words("oil grease lube coolant fluid fuel water gas refrigerant air lubricant"))
# These run from one thing to another.
CONDUITS = set(_words("hose line pipe tube cable"))
# These add nothing to a part's name.
WHOLES = set(_words("assembly kit set unit complete"))

# Nothing is a part of these, so in "hose LH engine" the engine is a place.
SMALL_THINGS = set(
    _words(
        """
        bearing belt bolt bracket bush bushing cable cap clamp clip filter fitting fuse gasket gauge
        hose key lamp light line mount nut pin pipe plug relay ring screw seal sensor shim spring
        stud switch tube washer wire
        """
    )
)

# Much is mounted on these, so in "turbo LH engine" too the engine is a place.
HOSTS = set(_words("engine bank axle unit"))

# Real words, which are therefore no slips for others, no symptoms and no asset's prefix.
OTHER_NOUNS = _words(
    """
    air alarm arm bar bed bin block board body boom boot box brake break cabling casing casting
    chain charger clam coating connector contactor contractor control cooler core coupling cover
    door drive driver fan feed filler fitter flooring frame gear gearing glass guard head housing
    hub insulation jaw lagging leg lever lid lighting liner lining link lock main mounting packing
    pad panel piping planet plant plate plating pulley puller pump rack rail railing ram rim rod
    roller room rotor seat shaft shield sling speed steel string swing tack tank tap tip track
    trap tray truck tubing value valve wheel winding wing wiring assembly supply reed shed screed
    """
)

_ROLES = {
    REPLACE: [
        *_forms("replace renew change swap exchange install"),
        *_words("fit fitted changeout swapout changedout reline relined"),
        *NOUNS_OF_REPLACING,
    ],
    NEW: ["new"],
    WORK: [
        *_forms(
            """
            repair inspect check tighten retighten adjust refit reseal overhaul rebuild remove
            investigate diagnose troubleshoot rectify fix modify fabricate calibrate recalibrate
            align realign lubricate regrease reset recharge refill regas reweld rewire remount
            reinstall reconnect disconnect connect relocate reposition reattach attach resecure
            secure isolate analyse analyze measure examine rotate retorque retension straighten
            recondition refurbish repack unblock upgrade assemble dismantle tune trace paint
            """
        ),
        *_words(
            """
            inspection adjustment calibration alignment lubrication investigation modification
            rebuilt ndt audit survey greased cleaned washed tested serviced drained filled flushed
            welded sampled servicing greasing top_up topped_up jump_start jumpstart swap_over
            swapped_over swap_around swapped_around swap_side change_setting changed_setting
            change_parameter change_setpoint change_set_point fit_out make run carry_out_repair
            """
        ),
    ],
    WORK_OR_NOUN: _words(
        """
        service test drain clean cleaning wash fill flush weld welding sample charge bleed purge
        prime monitor testing
        """
    ),
    INTENT: [
        *_forms("quote order purchase estimate prepare request consider recommend await"),
        *_words("quotation price buy supplied plan_for plan_to assess evaluate"),
    ],
    VOID: _words(
        """
        cancelled canceled cancel deferred postponed not_required not_needed not_necessary not_done
        not_carried_out not_completed no_longer_required if as_required as_needed as_necessary
        when_required where_required where_necessary quote_only on_hold
        """
    ),
    SYMPTOM: [
        *_forms("leak fail crack damage weep seize overheat trip creep vibrate drip rattle slip"),
        *_words(
            """
            broken broke blown blowing worn faulty failure fault unserviceable noisy noise loose
            missing lost bent burst burnt split torn stuck sticking jammed blocked holed flat dead
            defective defect bad slow weak rough dirty rusty error problem issue leakage leaky
            vibration corrosion working work operating running starting losing loosing making
            showing reading coming going fallen fell falling come gone out off down inoperative
            malfunction erratic intermittent intermittently excessive old suspect breakdown
            accident bypassing smoking squealing knocking passing rubbing out_of_order no_good blew
            shot
            """
        ),
    ],
    SYMPTOM_OR_NOUN: _words("wear low high hot cold"),
    POSITION: _words("de nde drive_end non_drive_end inboard outboard inner outer upper lower"),
    SOUND: _words("ok okay fine good reused"),
    NOT: _words("not no without instead_of rather_than"),
    PLACE: _words(
        """
        on in at to from of for with near by under over behind between above below beside inside
        outside around into onto off_of due because after before during per @ while when via
        as
        """
    ),
    AND: ["and"],
    COMMA: [","],
    STOP: [*".;:-()[]!?~>\n", "but", "then", "so"],
    FILLER: _words(
        """
        the an is are was were be been being has have had it its this that all any some each one
        two three four five six new_one need needed require required please pls again also yet now
        still very will would should must can do does did to_be need_to required_to hand side
        number position pos qty asap urgent urgently today tomorrow completed done see text note
        tbc tba warranty scope planned scheduled routine annual up work_order carry_out carried_out
        found reported only machine spare hour hr week month day year possible due_for due_to_be
        """
    ),
}
ROLES = {word: role for role, words in _ROLES.items() for word in words}
ROLES |= dict.fromkeys(SIDES, SIDE)
ROLES |= dict.fromkeys([*SMALL_THINGS, *OTHER_NOUNS, *FLUIDS, *WHOLES], NOUN)
# The "out" of "change out" is no symptom, and a "vibration sensor" or a "check valve" is a thing.
ROLES |= {f"{verb} out": REPLACE for verb in _forms("change swap")}
ROLES |= {
    f"{what} {device}": NOUN
    for what in _words("fault leak vibration failure overheat trip work")
    for device in _words("sensor switch light lamp alarm detector indicator relay probe monitor")
}
ROLES |= dict.fromkeys(
    _words(
        """
        check_valve changeover gear_change repair_kit inspection_cover inspection_door
        inspection_hatch slip_ring drip_tray split_pin flat_belt gearbox joystick
        """
    ),
    NOUN,
)
# These are one word, however they are typed: a joystick is no kind of stick.
COMPOUNDS = _words("after_cooler change_over gear_box joy_stick")
ROLES |= dict.fromkeys([*COMPOUNDS, "o ring"], NOUN)

KNOWN = {word for phrase in [*ROLES, *ABBREVIATIONS.values()] for word in phrase.split()}

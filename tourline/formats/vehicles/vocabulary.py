"""What people call the columns of a list of vehicles."""

from typing import NamedTuple

from tourline.formats.stops import vocabulary as common
from tourline.formats.stops.time_columns import split_unit
from tourline.formats.stops.units import known_unit
from tourline.formats.stops.vocabulary import key, key_of_amount, keys, words

_SHEETS = keys(
    """vehicles vehicle fleet vans trucks drivers fahrzeuge fuhrpark flotte véhicules vehículos flota veicoli
    flotta mezzi voertuigen wagenpark veículos frota pojazdy"""
)
METRES_IN = {
    **dict.fromkeys(keys("m metres meters meter"), 1),
    **dict.fromkeys(keys("km kilometres kilometers kilometer"), 1000),
    **dict.fromkeys(keys("mi mile miles"), 1609.344),
}
# Of several columns with one role, the one whose name comes first here is used.
_NAMES = {
    "id": """id vehicleid vehicle vehiclename vehicleno van truck fahrzeug véhicule vehículo veicolo voertuig
        name nom nombre nome naam plate licenseplate licenceplate registration reg kennzeichen immatriculation
        matrícula targa kenteken driver drivername fahrer chauffeur conductor type vehicletype typ""",
    "count": "count quantity qty howmany numberofvehicles vehicles available anzahl quantité cantidad aantal",
    "start": """start startdepot startstop startlocation startsat startid from origin depot homedepot base
        home startort départ inicio partenza""",
    "end": """end enddepot endstop endlocation endsat endid to finish destination ziel ende arrivée fin
        arrivo einde""",
    "shift": """shift hours workinghours workhours workingtime availability timewindow window schicht
        arbeitszeit horaires horario turno werktijd dienst""",
    "shift_start": """shiftstart shiftfrom shiftbegin starttime earliest earlieststart availablefrom departure
        twstart schichtbeginn arbeitsbeginn beginn von heurededébut""",
    "shift_end": """shiftend shiftto shiftuntil endtime finishtime latest latestend availableuntil availableto
        until twend schichtende arbeitsende bis heuredefin""",
    "skills": f"{' '.join(common.SKILLS)} equipment features ausstattung équipement",
    "fixed_cost": """fixedcost fixedcosts fixed dailycost costperday dayrate fixkosten coûtfixe costefijo
        costofisso vastekosten""",
    "profile": "profile roadprofile routingprofile travelmode profil perfil profilo profiel",
    "speed_factor": "speedfactor relativespeed geschwindigkeitsfaktor facteurdevitesse",
    "rest_after": """restafterdriving restafter drivingbeforerest maxcontinuousdriving continuousdriving
        lenkzeitbispause""",
    "rest": "restduration rest resttime restlength lenkpause ruhezeit repos",
    "max_stops": """maxstops maxvisits maxorders maxtasks maxjobs maxdrops maxdeliveries stoplimit maxstopps
        maxarrêts maxparadas""",
    "max_distance_m": "maxdistance maxrange range distancelimit reichweite maxstrecke autonomie distancemax",
    "max_driving_s": """maxdriving maxdrivingtime maxdrivetime maxtraveltime drivinglimit maxlenkzeit
        maxfahrzeit""",
    "max_duration_s": """maxduration maxhours maxtime maxroutetime maxrouteduration maxworkingtime maxworking
        maxshift maxshiftlength maxarbeitszeit maxdauer duréemax""",
    "per_km": "perkm ratesperkm costperkm rateperkm costkm kmrate kmcost kostenprokm prokm coûtparkm",
    "per_mile": "permile costpermile ratepermile costmile",
    "per_driving_hour": "perdrivinghour ratesperdrivinghour costperdrivinghour rateperdrivinghour",
    "per_hour": """perhour ratesperhour costperhour rateperhour costhour hourlyrate hourlycost stundensatz
        kostenprostunde coûthoraire""",
    "reload_at": "reloadat reload reloads reloaddepot reloaddepots nachladen rechargement recarga",
    "reload_s": "reloadservice reloadservicetime reloadtime reloadduration nachladezeit",
    "max_trips": "maxtrips reloadmaxtrips trips maxtouren maxfahrten",
    "stops": "stops route stopids stopps arrêts paradas",
}
_ROLES = {name: (role, rank) for role, text in _NAMES.items() for rank, name in enumerate(keys(text))}
_CAPACITY = keys(
    """capacity cap payload kapazität kapazitaet nutzlast zuladung ladekapazität capacité capacidad capacità
    portata capaciteit laadvermogen capacidade ładowność"""
)
_LOADS = tuple(name for name in common.DEMAND_LIKE + common.LOAD_LIKE if name not in _ROLES)
_OF_THE_ENGINE = keys("fuel battery engine kwh")
_BREAK = keys("break breaks pause pausa pauze descanso przerwa")
_MEALS = keys("lunch breakfast dinner mittag mittagspause déjeuner almuerzo pranzo")
_BREAK_PARTS = {
    name: part
    for part, known in (
        ("when", keys("window windows time at between zeitfenster")),
        ("from", (*common.FROM, *keys("earlieststart windowstart"))),
        ("to", (*common.TO, *keys("lateststart windowend"))),
        ("duration", keys("duration length dauer durée duración durata duur")),
        ("required", keys("required mandatory pflicht obligatoire")),
        ("id", keys("id name")),
    )
    for name in known
}


class Meaning(NamedTuple):
    role: str
    rank: int = 0
    pause: str = ""
    """For a role such as `break duration`, which break it is: `lunch`, `2`, or "" for the only one."""


def names_vehicles(sheet: str) -> bool:
    return any(word in _SHEETS for word in words(sheet))


def meaning_of(column: str) -> Meaning | None:
    parts = [{"maximum": "max", "maximale": "max"}.get(word, word) for word in words(column)]
    plain = " ".join(parts)
    unitless = "".join(parts[:-1]) if parts and parts[-1] in METRES_IN else ""
    if parts[:1] == ["max"] and key(plain)[3:] in METRES_IN:
        return Meaning("max_distance_m")
    if key(plain) in ("km", "h", "hour") and "/" in column:  # `€/km`
        return Meaning("per_km" if key(plain) == "km" else "per_hour")
    for name in (key_of_amount(plain), split_unit(plain)[0], unitless):
        if name in _ROLES:
            role, rank = _ROLES[name]
            return Meaning("reload_s" if role == "reload_at" and split_unit(plain)[1] else role, rank)
    if any(word in _BREAK + _MEALS for word in parts):
        return _part_of_break(parts)
    if any(word in _CAPACITY for word in parts) and not any(word in _OF_THE_ENGINE for word in parts):
        return Meaning("capacity")
    loads = [word for word in parts if word not in ("max", "in", "3")]
    if any(word in _LOADS for word in loads) and all(w in _LOADS or w == "m" or known_unit(w) for w in loads):
        return Meaning("capacity")
    return None


def _part_of_break(parts: list[str]) -> Meaning | None:
    pause = " ".join(word for word in parts if word in _MEALS or word.isdecimal())
    rest = [word for word in parts if word not in _BREAK + _MEALS and not word.isdecimal()]
    name, unit_s = split_unit(" ".join(["break", *rest]))
    name = name.removeprefix("break")
    part = _BREAK_PARTS.get(name) if name else "duration" if unit_s else "when"
    return Meaning(f"break {part}", 0, pause) if part else None

"""What people call their columns. Names are compared without case, accents or punctuation."""

import re
import unicodedata
from functools import lru_cache

_UNDECOMPOSED = str.maketrans({"ł": "l", "ø": "o", "æ": "ae", "đ": "d", "ı": "i", "#": " no "})
_CAMEL_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])")
_LONGEST_NAME = 120


@lru_cache(maxsize=4096)
def _words(name: str) -> tuple[str, ...]:
    letters = unicodedata.normalize("NFKD", _CAMEL_HUMP.sub(" ", name)).casefold()
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return tuple(re.findall(r"[^\W\d_]+|\d+", bare.translate(_UNDECOMPOSED)))


def words(name: str) -> tuple[str, ...]:
    """Split `Längengrad (WGS84)` or `stopLat` into plain lower-case words."""
    return _words(name[:_LONGEST_NAME])


def key(name: str) -> str:
    return "".join(words(name))


def keys(text: str) -> tuple[str, ...]:
    """Return the key of each name in a text. A name of several words is written without its spaces."""
    return tuple(key(name) for name in text.split())


CURRENCIES = keys("eur euro euros usd gbp chf pln sek nok dkk czk cad aud")


def key_of_amount(name: str) -> str:
    """Return the key of `Skip cost (EUR)` without its currency."""
    return "".join(word for word in words(name) if word not in (*CURRENCIES, "in"))


LAT = keys(
    """lat latitude latitudes lattitude latitud latitudine breitengrad breedtegraad breddegrad breiddegrad
    leveysaste enlem широта 纬度 緯度 위도 lati ylat ylatitude"""
)
LON = keys(
    """lon lng long longitude longitudes longtitude longitud longitudine längengrad laengengrad lengtegraad
    længdegrad lengdegrad längdgrad pituusaste boylam долгота довгота 经度 経度 經度 경도
    longi xlon xlong xlongitude"""
)
# These also mean a parcel's width and length.
LAT_OR_WIDTH = keys("breite breedte bredde szerokość szer šířka širina szélesség πλάτος geobreite")
LON_OR_LENGTH = keys(
    "länge laenge lengte længde lengde długość dług dł délka dĺžka dužina hosszúság μήκος geolaenge"
)
X = keys("x xcoord xcoordinate coordx xkoord xpos posx easting east ost est oost rechtswert ostwert")
Y = keys("y ycoord ycoordinate coordy ykoord ypos posy northing north nord noord hochwert nordwert")
IN_DEGREES = keys("wgs gps deg degree degrees grad dd 4326")
AXIS_FILLER = (
    *IN_DEGREES,
    *keys(
        """84 epsg in decimal dec dezimal geo geogr geographic geografische geographische geograficzna
        zeměpisná γεωγραφικό coord coords coordinate coordinates koordinate coordonnée coordenada n e"""
    ),
)
POSITION = keys(
    """latlon latlng latlong lonlat lnglat longlat latitudelongitude longitudelatitude coordinates
    coordinate coords coord koordinaten coordonnées coordenadas coördinaten współrzędne координаты gps
    position posición posizione location geolocation geo geopoint point geometry geom wkt xy standort"""
)

ID = keys("id stopid identifier identifiant identificador kennung")
ID_ENDINGS = keys(
    "id nr no n number nummer numéro num ref reference code código codice kod uuid objectid fid"
)
NOT_AN_ID = keys("zip postal post phone tel telephone mobile fax house street haus area country")
NAME = keys(
    "name stopname nom nombre nome naam navn namn nimi nazwa název név nume naziv название имя όνομα 名称"
)
NAME_ENDINGS = keys("name naam navn namn nimi bezeichnung")
NAME_LIKE = keys(
    """label itemlabel title bezeichnung denominazione denominación designação libellé titel titre customer
    client kunde klant cliente klient company firma stop station site place airport store"""
)
NAME_OF_PLACE = keys(
    """address adresse dirección indirizzo adres endereço morada city town stadt ort ville commune ciudad
    città cidade stad miasto location description"""
)
BRANCH = keys("branch shop recipient consignee filiale empfänger magasin")

ADDRESS_PARTS = {
    name: part
    for part, text in (
        (
            "address",
            "address addr streetaddress adresse anschrift dirección domicilio indirizzo adres endereço",
        ),
        ("address", "morada adress osoite cím адрес"),
        ("street", "street road straße str rue voie calle via straat rua ulica gata gate"),
        ("street", "straßehausnummer straßehausnr straßenr straßeundhausnummer streetandnumber"),
        (
            "number",
            "housenumber houseno housenr streetnumber streetno hausnummer hausnr hnr huisnummer civico",
        ),
        (
            "postcode",
            "postcode postalcode postal zip zipcode plz postleitzahl codepostal cp códigopostal cap",
        ),
        ("postcode", "cep kodpocztowy postnummer postnr"),
        ("town", "city town locality suburb municipality ort stadt ville commune ciudad localidad municipio"),
        ("town", "città comune cidade plaats woonplaats stad miasto miejscowość plzort"),
        ("region", "state province county bundesland provincia stateprovince"),
        ("country", "country countrycode land pays país paese kraj"),
    )
    for name in keys(text)
}
SHIP_TO = keys("deliver ship drop dest liefer livraison entrega consegna aflever bezorg")
PLACE_OF_DELIVERY = keys("shipto destination dropoff deliverylocation")
OF_THE_STOP = keys(
    """delivery deliver ship shipping shipto to drop off dropoff destination dest customer client recipient
    consignee stop site store shop location full formatted complete line name naam liefer kunden empfänger
    livraison entrega consegna aflever bezorg"""
)
OF_OTHERS = keys("billing bill invoice sender pickup origin from mailing home work office rechnung absender")
NOT_AN_ADDRESS = keys("email mail ip web mac id")
NUMBER = keys("nr no n number nummer numéro número num")

WINDOW = keys(
    """window timewindow deliverywindow tw timeslot deliveryslot zeitfenster lieferfenster lieferzeitfenster
    créneau créneauhoraire créneaudelivraison plagehoraire fenêtrehoraire ventana ventanahoraria
    franjahoraria fasciaoraria finestraoraria tijdvenster tijdvak venstertijd janela janelahorária
    oknoczasowe tidsfönster tidsvindue windows timewindows deliverywindows timeslots"""
)
WINDOW_LIKE = keys(
    """time hours slot when appointment deliverytime lieferzeit uhrzeit zeit termin heure horaire hora
    horario ora orario tijd godzina godziny czas delivery deliver arrival arrive visit anlieferung lieferung
    livraison entrega consegna levering dostawa"""
)
EARLIEST = keys(
    "earliest earliesttime earliestarrival readytime notbefore frühestens fruehestens auplustôt vroegst"
)
LATEST = keys(
    """latest latesttime latestarrival duetime duedate deadline deliverby arriveby notafter spätestens
    spaetestens auplustard uiterlijk"""
)
FROM = keys(
    """from start begin open opens opening ready after earliest von ab beginn de début desde inicio inizio
    dalle da van od"""
)
TO = keys(
    """to end until till close closes closing due before latest bis ende à fin fine fim eind einde hasta
    alle tot até do"""
)
LINKING = keys("de di du")
ORDINALS = {"first": "1", "second": "2", "third": "3"}
NO_WINDOW = keys("asap assoonaspossible sofort schnellstmöglich dèsquepossible flexible whenever")
PARTS_OF_DAY = {
    name: hours
    for hours, text in (
        ((None, 12), "am morning mornings vormittag vormittags morgens matin matinée mattina ochtend manhã"),
        ((12, None), "pm"),
        ((12, 18), "afternoon afternoons nachmittag nachmittags aprèsmidi pomeriggio middag"),
        ((18, None), "evening evenings abend abends soir soirée sera avond"),
    )
    for name in keys(text)
}
DATE = keys("date dates day datum tag jour fecha día data dag dzień dato termin")
OF_DELIVERY = keys(
    """delivery deliver service visit stop route tour touren due planned scheduled requested appointment drop
    window liefer lieferung anlieferung wunsch termin livraison entrega consegna lever levering bezorg
    dostawy"""
)
MONTHS = {
    name: month
    for month, text in enumerate(
        (
            "jan january januar jänner janv janvier ene enero gen gennaio januari janeiro",
            "feb february februar févr fév février febrero febbraio februari fev fevereiro",
            "mar march mär märz mrz maerz mars marzo mrt maart março",
            "apr april avr avril abr abril aprile",
            "may mai mayo mag maggio mei maio maj",
            "jun june juni juin junio giu giugno junho",
            "jul july juli juil juillet julio lug luglio julho",
            "aug august août ago agosto augustus augusti",
            "sep sept september septembre septiembre set settembre setembro",
            "oct october okt oktober octobre octubre ott ottobre out outubro",
            "nov november novembre noviembre novembro",
            "dec december dez dezember déc décembre dic diciembre dicembre dezembro",
        ),
        1,
    )
    for name in keys(text)
}
# Without `do`, which is Thursday in German and "until" in Polish.
WEEKDAYS = keys(
    """monday tuesday wednesday thursday friday saturday sunday mon tue tues wed thu thur thurs fri sat sun
    montag dienstag mittwoch donnerstag freitag samstag sonntag mo di mi fr sa so lundi mardi mercredi jeudi
    vendredi samedi dimanche lun mar mer jeu ven sam dim lunes martes miércoles jueves viernes sábado domingo
    lunedì martedì mercoledì giovedì venerdì sabato domenica maandag dinsdag woensdag donderdag vrijdag
    zaterdag zondag"""
)
SERVICE = keys(
    """servicetime serviceduration stoptime stopduration dwell dwelltime timeonsite timeatstop unloadingtime
    visitduration servicezeit servicedauer standzeit aufenthaltsdauer entladezeit tempsdeservice
    duréedeservice tempsdarrêt tiempodeservicio tempodiservizio tempodeserviço servicetijd stoptijd
    czasobsługi"""
)
SERVICE_LIKE = keys("service duration dauer aufenthalt durée duración durata duur duração servicio servizio")
DEMAND = keys("demand bedarf nachfrage demande demanda domanda vraag popyt")
DEMAND_LIKE = keys(
    """load quantity qty amount weight volume parcels packages pallets boxes units pieces kg menge anzahl
    gewicht volumen ladung pakete paletten quantité charge poids colis palettes cantidad carga peso bultos
    quantità colli aantal lading pakketten quantidade ilość waga"""
)
# These count as the demand only in a list that has none of the above.
LOAD_LIKE = keys("tonnes tons tonnen lbs kgs wt mass cbm cube litres liters cases cartons crates ldm")
UNIT = keys("unit units uom einheit me mengeneinheit gewichtseinheit unité unidad unità eenheid")
SKILLS = keys(
    """skills skill requires requiredskills fähigkeiten qualifikation compétences habilidades competenze
    vaardigheden"""
)
PRIORITY = keys(
    "priority prio priorität prioritaet priorité prioridad priorità prioriteit prioridade priorytet"
)
PRIORITY_LEVELS = {
    name: level
    for level, text in (
        (0, "low lowest economy niedrig basse baja bassa laag baixa"),
        (1, "normal medium med standard regular no mittel normale moyenne media normaal"),
        (10, "high express rush important priority vip yes hoch eilig haute alta hoog"),
        (100, "urgent critical highest emergency asap dringend urgente spoed"),
    )
    for name in keys(text)
}
PICKUP_FOR = keys("pickupfor abholungfür collectepour recogidapara ritiroper")

RULES = {
    "setup_s": keys(
        """setup setuptime setupduration parkingtime rüstzeit ruestzeit parkzeit tempsdestationnement
        tiempodeaparcamiento tempodiparcheggio parkeertijd"""
    ),
    "collect": keys("collect tocollect returns empties backhaul leergut retouren abholmenge rückladung"),
    "ready_s": keys(
        """readys readymin readyh readyat goodsready goodsreadyat readyatdepot releasetime releasedat
        warebereit bereitab bereitstellung prêtà"""
    ),
    "skip_cost": keys(
        """skipcost skippenalty droppenalty costofskipping costifskipped outsourcingcost outsourcecost
        strafkosten"""
    ),
    "max_late_s": keys(
        """maxlate maxlateness maxdelay maximumlateness maximumdelay allowedlateness alloweddelay
        latetolerance graceperiod maxverspätung retardmax retrasomáximo ritardomassimo"""
    ),
    "late_cost_per_hour": keys(
        """latecostperhour latecosthour latecosth latepenaltyperhour latefeeperhour latenesscostperhour
        costperhourlate delaycostperhour verspätungskostenprostunde"""
    ),
    "vehicle": keys(
        """vehicle vehicleid vehiclename vehicleno assignedvehicle onlyvehicle van truck fahrzeug véhicule
        vehículo veicolo voertuig veículo pojazd"""
    ),
}
# These may mean the same, or something else.
RULES_LIKE = {
    "setup_s": keys("parking preparation preptime"),
    "collect": keys("pickup pickups collection return abholung"),
    "ready_s": keys("release released releasedate readydate"),
    "skip_cost": keys("penalty prize optional skippable dropcost"),
    "max_late_s": keys("lateness tolerance grace toleranz"),
    "late_cost_per_hour": keys("latecost latepenalty latefee latenesscost"),
    "vehicle": keys("driver fahrer chauffeur assignedto"),
}
COLLECTED = RULES["collect"] + RULES_LIKE["collect"] + keys("pick up retour rückgabe")
WEIGHT = keys("weight payload mass wt gewicht nutzlast zuladung poids peso waga")
VOLUME = keys("volume volumen cube")
SEQUENCE = keys("sequence seq stopsequence stoporder visitorder reihenfolge ordre volgorde")

DEPOT = keys("depot dépôt depósito warehouse hub lager entrepôt almacén magazzino magazijn magazyn")
KIND = keys("type kind role category typ art tipo soort rodzaj")
START = keys("start origin")
END = keys("end finish")
PICKUP = keys("pickup collection collect abholung collecte enlèvement recogida ritiro")
YES = keys("1 true yes y x ja j wahr oui vrai sí sim tak waar verdadero vero")
NO = keys("0 false no n nein falsch non faux não nie nee onwaar falso")

TOTALS = keys(
    """total totals sum summe gesamt somme totale totaal suma razem subtotal grandtotal gesamtsumme
    zwischensumme gesamtergebnis soustotal totalgénéral totalgeneral subtotaal"""
)

SECONDS_IN = {
    **dict.fromkeys(keys("s sec secs second seconds sek sekunden secondes segundos secondi seconden"), 1),
    **dict.fromkeys(keys("m min mins minute minutes minuten minutos minuti mn"), 60),
    **dict.fromkeys(keys("h hr hrs hour hours std stunden heures horas ore uur"), 3600),
}

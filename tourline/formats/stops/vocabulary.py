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


def _names(text: str) -> tuple[str, ...]:
    return tuple(key(name) for name in text.split())


LAT = _names(
    """lat latitude latitudes lattitude latitud latitudine breitengrad breedtegraad breddegrad breiddegrad
    leveysaste enlem широта 纬度 緯度 위도 lati ylat ylatitude"""
)
LON = _names(
    """lon lng long longitude longitudes longtitude longitud longitudine längengrad laengengrad lengtegraad
    længdegrad lengdegrad längdgrad pituusaste boylam долгота довгота 经度 経度 經度 경도
    longi xlon xlong xlongitude"""
)
# These also mean a parcel's width and length.
LAT_OR_WIDTH = _names("breite breedte bredde szerokość szer šířka širina szélesség πλάτος geobreite")
LON_OR_LENGTH = _names(
    "länge laenge lengte længde lengde długość dług dł délka dĺžka dužina hosszúság μήκος geolaenge"
)
X = _names("x xcoord xcoordinate coordx xkoord xpos posx easting east ost est oost rechtswert ostwert")
Y = _names("y ycoord ycoordinate coordy ykoord ypos posy northing north nord noord hochwert nordwert")
IN_DEGREES = _names("wgs gps deg degree degrees grad dd 4326")
AXIS_FILLER = (
    *IN_DEGREES,
    *_names(
        """84 epsg in decimal dec dezimal geo geogr geographic geografische geographische geograficzna
        zeměpisná γεωγραφικό coord coords coordinate coordinates koordinate coordonnée coordenada n e"""
    ),
)
POSITION = _names(
    """latlon latlng latlong lonlat lnglat longlat latitudelongitude longitudelatitude coordinates
    coordinate coords coord koordinaten coordonnées coordenadas coördinaten współrzędne координаты gps
    position posición posizione location geolocation geo geopoint point geometry geom wkt xy standort"""
)

ID = _names("id stopid identifier identifiant identificador kennung")
ID_ENDINGS = _names(
    "id nr no n number nummer numéro num ref reference code código codice kod uuid objectid fid"
)
NOT_AN_ID = _names("zip postal post phone tel telephone mobile fax house street haus area country")
NAME = _names(
    "name stopname nom nombre nome naam navn namn nimi nazwa název név nume naziv название имя όνομα 名称"
)
NAME_ENDINGS = _names("name naam navn namn nimi bezeichnung")
NAME_LIKE = _names(
    """label itemlabel title bezeichnung denominazione denominación designação libellé titel titre customer
    client kunde klant cliente klient company firma stop station site place airport store"""
)
NAME_OF_PLACE = _names(
    """address adresse dirección indirizzo adres endereço morada city town stadt ort ville commune ciudad
    città cidade stad miasto location description"""
)
BRANCH = _names("branch shop recipient consignee filiale empfänger magasin")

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
    for name in _names(text)
}
SHIP_TO = _names("deliver ship drop dest liefer livraison entrega consegna aflever bezorg")
PLACE_OF_DELIVERY = _names("shipto destination dropoff deliverylocation")
OF_THE_STOP = _names(
    """delivery deliver ship shipping shipto to drop off dropoff destination dest customer client recipient
    consignee stop site store shop location full formatted complete line name naam liefer kunden empfänger
    livraison entrega consegna aflever bezorg"""
)
OF_OTHERS = _names(
    "billing bill invoice sender pickup origin from mailing home work office rechnung absender"
)
NOT_AN_ADDRESS = _names("email mail ip web mac id")
NUMBER = _names("nr no n number nummer numéro número num")

WINDOW = _names(
    """window timewindow deliverywindow tw timeslot deliveryslot zeitfenster lieferfenster lieferzeitfenster
    créneau créneauhoraire créneaudelivraison plagehoraire fenêtrehoraire ventana ventanahoraria
    franjahoraria fasciaoraria finestraoraria tijdvenster tijdvak venstertijd janela janelahorária
    oknoczasowe tidsfönster tidsvindue windows timewindows deliverywindows timeslots"""
)
WINDOW_LIKE = _names(
    """time hours slot when appointment deliverytime lieferzeit uhrzeit zeit termin heure horaire hora
    horario ora orario tijd godzina godziny czas delivery deliver arrival arrive visit anlieferung lieferung
    livraison entrega consegna levering dostawa"""
)
EARLIEST = _names(
    "earliest earliesttime earliestarrival readytime notbefore frühestens fruehestens auplustôt vroegst"
)
LATEST = _names(
    """latest latesttime latestarrival duetime duedate deadline deliverby arriveby notafter spätestens
    spaetestens auplustard uiterlijk"""
)
FROM = _names(
    """from start begin open opens opening ready after earliest von ab beginn de début desde inicio inizio
    dalle da van od"""
)
TO = _names(
    """to end until till close closes closing due before latest bis ende à fin fine fim eind einde hasta
    alle tot até do"""
)
LINKING = _names("de di du")
ORDINALS = {"first": "1", "second": "2", "third": "3"}
NO_WINDOW = _names("asap assoonaspossible sofort schnellstmöglich dèsquepossible flexible whenever")
PARTS_OF_DAY = {
    name: hours
    for hours, text in (
        ((None, 12), "am morning mornings vormittag vormittags morgens matin matinée mattina ochtend manhã"),
        ((12, None), "pm"),
        ((12, 18), "afternoon afternoons nachmittag nachmittags aprèsmidi pomeriggio middag"),
        ((18, None), "evening evenings abend abends soir soirée sera avond"),
    )
    for name in _names(text)
}
DATE = _names("date dates day datum tag jour fecha día data dag dzień dato termin")
OF_DELIVERY = _names(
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
    for name in _names(text)
}
# Without `do`, which is Thursday in German and "until" in Polish.
WEEKDAYS = _names(
    """monday tuesday wednesday thursday friday saturday sunday mon tue tues wed thu thur thurs fri sat sun
    montag dienstag mittwoch donnerstag freitag samstag sonntag mo di mi fr sa so lundi mardi mercredi jeudi
    vendredi samedi dimanche lun mar mer jeu ven sam dim lunes martes miércoles jueves viernes sábado domingo
    lunedì martedì mercoledì giovedì venerdì sabato domenica maandag dinsdag woensdag donderdag vrijdag
    zaterdag zondag"""
)
SERVICE = _names(
    """servicetime serviceduration stoptime stopduration dwell dwelltime timeonsite timeatstop unloadingtime
    visitduration servicezeit servicedauer standzeit aufenthaltsdauer entladezeit tempsdeservice
    duréedeservice tempsdarrêt tiempodeservicio tempodiservizio tempodeserviço servicetijd stoptijd
    czasobsługi"""
)
SERVICE_LIKE = _names(
    "service duration dauer aufenthalt durée duración durata duur duração servicio servizio"
)
DEMAND = _names("demand bedarf nachfrage demande demanda domanda vraag popyt")
DEMAND_LIKE = _names(
    """load quantity qty amount weight volume parcels packages pallets boxes units pieces kg menge anzahl
    gewicht volumen ladung pakete paletten quantité charge poids colis palettes cantidad carga peso bultos
    quantità colli aantal lading pakketten quantidade ilość waga"""
)
# These count as the demand only in a list that has none of the above.
LOAD_LIKE = _names("tonnes tons tonnen lbs kgs wt mass cbm cube litres liters cases cartons crates ldm")
UNIT = _names("unit units uom einheit me mengeneinheit gewichtseinheit unité unidad unità eenheid")
SKILLS = _names(
    """skills skill requires requiredskills fähigkeiten qualifikation compétences habilidades competenze
    vaardigheden"""
)
PRIORITY = _names(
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
    for name in _names(text)
}
PICKUP_FOR = _names("pickupfor abholungfür collectepour recogidapara ritiroper")

DEPOT = _names("depot dépôt depósito warehouse hub lager entrepôt almacén magazzino magazijn magazyn")
KIND = _names("type kind role category typ art tipo soort rodzaj")
START = _names("start origin")
END = _names("end finish")
PICKUP = _names("pickup collection collect abholung collecte enlèvement recogida ritiro")
YES = _names("1 true yes y x ja j wahr oui vrai sí sim tak waar verdadero vero")
NO = _names("0 false no n nein falsch non faux não nie nee onwaar falso")

TOTALS = _names(
    """total totals sum summe gesamt somme totale totaal suma razem subtotal grandtotal gesamtsumme
    zwischensumme gesamtergebnis soustotal totalgénéral totalgeneral subtotaal"""
)

SECONDS_IN = {
    **dict.fromkeys(_names("s sec secs second seconds sek sekunden secondes segundos secondi seconden"), 1),
    **dict.fromkeys(_names("m min mins minute minutes minuten minutos minuti mn"), 60),
    **dict.fromkeys(_names("h hr hrs hour hours std stunden heures horas ore uur"), 3600),
}

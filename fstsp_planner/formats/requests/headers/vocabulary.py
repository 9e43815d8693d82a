"""The words that headers are made of, in lower case with no accents, spaces or signs."""

from __future__ import annotations

# These win over every other name. Of several id columns, the one named first here is used.
PLAIN_NAMES = {
    "id": "id parcelid packageid deliveryid requestid orderid stopid identifier name parcel "
    "package delivery stop stopname label title order orderno ordernumber reference ref customer "
    "customerid customername recipient destination address",
    "x": "x east easting xeast posx xpos positionx xposition xcoord xcoordinate",
    "y": "y north northing ynorth posy ypos positiony yposition ycoord ycoordinate",
    "latitude": "latitude lat gpslat gpslatitude latituden latn",
    "longitude": "longitude lon lng long gpslon gpslng gpslongitude longitudee lone",
    "mass": "mass weight wt payload load demand parcelmass parcelweight packagemass packageweight "
    "payloadmass payloadweight grossweight",
    "unit": "massunit weightunit unit units uom",
}

NUMBER_WORDS = "id nr no num number nummer numero numer code codigo codice ref referenz referencia"
_PARCELS = (
    "order parcel package pkg shipment consignment delivery job task stop request tracking "
    "auftrag bestellung paket sendung lieferung commande colis livraison pedido paquete envio "
    "entrega ordine pacco spedizione consegna bestelling pakket zending levering encomenda "
    "zamowienie zamowienia paczka paczki"
)
PEOPLE = (
    "customer client recipient consignee address name kunde empfanger empfaenger adresse nom "
    "destinataire cliente destinatario direccion nombre nome indirizzo klant ontvanger naam adres "
    "endereco morada cust klient odbiorca nazwa namn navn bezeichnung"
)
_WINDOWS = (
    "timewindow window tw timeslot slot zeitfenster fenster creneau plage plagehoraire fenetre "
    "ventana franja franjahoraria fascia fasciaoraria finestra tijdvak tijdvenster venster janela"
)
_OPENS = "start begin from open opens early after beginn von ab debut inicio desde inizio dalle"
_CLOSES = "end to until till close closes late before by ende bis fin hasta fine alle tot eind fim"


def _pairs(ones: str, others: str) -> str:
    return " ".join(f"{a}{b} {b}{a}" for a in ones.split() for b in others.split())


OTHER_NAMES = {
    "id": f"{NUMBER_WORDS} {_PARCELS} {PEOPLE} riferimento barcode identifiant objectid fid",
    "x": "rechtswert ostwert",
    "y": "hochwert nordwert",
    "latitude": "lattitude latitud latitudine breitengrad geografischebreite geographischebreite "
    "breedtegraad breddgrad breddegrad szerokoscgeograficzna широта",
    "longitude": "longtitude longitud longitudine langengrad laengengrad geografischelange "
    "geographischelange lengtegraad langdgrad lengdegrad dlugoscgeograficzna долгота",
    "point": "wkt wktgeom geometry geom thegeom geometrie",
    "mass": "gewicht masse poids peso masa massa waga vikt vekt hmotnost вес",
    "unit": "einheit gewichtseinheit unite unitepoids unidadpeso eenheid",
    "quantity": "quantity qty qnty count pieces pcs items itemcount numberitems noitems menge "
    "anzahl stuck stueck stuckzahl stk quantite qte cantidad unidades bultos quantita qta colli "
    "aantal quantidade qtd ilosc antal parcels packages boxes cartons pakete paquetes "
    "qt cant anz "
    + _pairs("number no num nb nombre numero", "parcels packages pieces boxes units"),
    "earliest": "earliest notbefore deliverafter deliverfrom fruhestens fruehestens fruheste "
    f"auplustot vroegst vroegste noantes nonprima {_pairs(_WINDOWS, _OPENS)}",
    "latest": "latest deadline due dueby notafter notlaterthan nolaterthan deliverby deliverbefore "
    "spatestens spaetestens spateste frist auplustard echeance scadenza uiterlijk "
    f"uiterste {_pairs(_WINDOWS, _CLOSES)}",
    "window": "timewindow zeitfenster plagehoraire franjahoraria fasciaoraria tijdvenster",
    "day": "deliverydate deliveryday lieferdatum liefertag zustelldatum datelivraison fechaentrega "
    "dataconsegna dataentrega leverdatum bezorgdatum datadostawy",
    "zone": "timezone tz zeitzone fuseauhoraire zonahoraria fusoorario tijdzone",
    "service": "servicetime serviceduration stoptime stopduration dwell dwelltime timeatstop "
    "timeonsite unloadingtime servicezeit servicedauer standzeit aufenthaltsdauer tempsservice "
    "dureeservice tempsarret tiemposervicio temposervizio temposervico servicetijd",
    "priority": "priority prio prioritat prioritaet priorite prioridad priorita prioriteit "
    "prioridade priorytet",
    "elevation": "elevation elev ele groundlevel groundheight groundaltitude altitudeamsl "
    "altitudemsl altamsl amsl masl seehohe meereshohe gelandehohe hoheum hoheunn hoheunhn mum "
    "elevacion elevazione elevacao cota msnm",
    "kind": "type kind typ tipo",
}
# These may mean something else. They lose to the other names, and each cell must fit the role.
VAGUE_NAMES = {
    "latitude": "breite breedte",
    "longitude": "lange laenge lengte",
    "point": "coordinates coordinate coords koordinaten coordonnees coordenadas coordinaten gps "
    "geopoint geopoint2d geolocation point position location standort ubicacion posizione locatie",
    "earliest": f"{_OPENS} opening van vanaf",
    "latest": f"{_CLOSES} closing cutoff promised limite plazo prazo entro",
    "ready": "ready readyby readyfrom release available availablefrom bereit bereitab abholbereit "
    "versandbereit pret pretea preta disponible listo pronto gereed klaar",
    "ordered": "ordered",
    "window": f"{_WINDOWS} deliverytime appointment lieferzeit liefertermin heurelivraison "
    "horaentrega horario orarioconsegna levertijd bezorgtijd",
    "day": "date day datum fecha data",
    "weekday": "weekday dayweek dayofweek wochentag joursemaine diasemana weekdag",
    "service": "service duration dauer duree duracion durata duur",
}
# A column of both coordinates, by the order that its name gives.
PAIR_NAMES = {
    "latitude": "latlon latlng latlong latitudelongitude latitudlongitud breitelange",
    "longitude": "lonlat lnglat longlat longitudelatitude longitudlatitud",
    "x": "xy",
}

# Words that may stand before or after a name.
DESTINATION = (
    "delivery deliver drop dropoff destination dest shipping ship shipto liefer ziel zustell "
    "zustellung livraison entrega destino consegna destinazione lever bezorg aflever dostawy "
    "leveren bezorgen"
)
GENERAL = f"{DESTINATION} {_PARCELS} {PEOPLE} kunden bestell properties attributes value s 1"
PLACE = (
    "geo geogr gps wgs84 point pos position location coord coords coordinate coordinates "
    "koordinate koordinaten coordonnee coordenada coordinata geometry site local decimal standort"
)
ELSEWHERE = (
    "pickup pick origin source from start sender billing bill depot warehouse hub store shop "
    "restaurant merchant seller vendor vehicle driver abhol absender rechnung lager depart origen"
)
TOTAL = "total totale totaal tot sum summe gesamt calkowita"
EACH = (
    "item lineitem unit each per piece product variant article artikel stuck stueck einzel "
    "unitaire unitario stuk"
)
ORDERED = "purchased bought sold bestellt bestellte besteld commandee pedida ordinata"
GROSS, NET = "gross brutto brut bruto lordo actual", "net netto neto liquido"
DATE = "date day datum fecha data"
TIME = (
    "time datetime at arrival requested scheduled local iso epoch unix timestamp zeit uhrzeit "
    "termin heure hora ora orario tijd hhmmss ddmmyyyy mmddyyyy yyyymmdd"
)
JOINING = "of the de du des la le d del di da do della van"

# Parts of the names of dates that record the past, such as when an order was placed.
BOOKKEEPING = (
    "creat|updat|modif|paid|cancel|fulfilled|processed|placed|^timestamp|zeitstempel|erstellt|"
    "order(ed|date|time$)|purchase|payment|invoice|amount|balance|bestell(t|datum|zeit)|"
    "(date|heure|fecha|hora|data|ora)(commande|pedido|ordine)"
)
ADDRESS_STEMS = "addr|adres|street|strasse|zip|postcode|postal|plz|direccion|indirizzo|endereco"
DEPOTS = "depot deposito warehouse hub base lager entrepot almacen magazzino magazijn armazem"

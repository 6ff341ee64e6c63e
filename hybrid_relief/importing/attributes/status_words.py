"""The words in which a road's status is written, in English, French, Spanish, Portuguese and Arabic.

Each is a regular expression for text in lower case, without accents or punctuation.
"""


def _any_of(words: str) -> str:
    """Return a regular expression for any of these whole words, in which `-` stands for a space."""
    return rf"\b(?:{'|'.join(words.split()).replace('-', ' ')})\b"


OPEN = _any_of(
    r"""(?:re-?)?open(?:ed)? passable accessible access possible usable motorable drive?able trafficable
    operational functional functioning clear(?:ed)? active existing intact repaired restored in-use in-service
    unrestricted undamaged (?:re|r)?ouverte?s? prac?ti[cq]able carrossable acces (?:re)?abiert[oa]s?
    transitable accesible habilitad[oa] acceso posible (?:re)?abert[oa]s? transitavel acessivel acesso
    possivel مفتوحة? سالكة?"""
)
GOOD = _any_of("good fair ok normal excellent bon(?:ne)? buen[oa]? bom boa")
RESTRICTED = _any_of(
    r"""(?:access-)?(?:restrict(?:ed|ions?)|constrain(?:ed|ts?)|problems?|issues?) limited difficult\w*
    caution warning damaged? poor bad rough unsafe dangerous seasonal dry-(?:season|weather)
    (?:one|single)-lane repairs? roadworks? only restreinte?s? limitee?s? difficile\w* endommagee?s?
    degradee?s? mauvaise? restringid[oa]s? restriccion\w* limitad[oa]s? dificil dificul\w+ danad[oa]s?
    precaucion restrit[oa]s? restric(?:ao|oes) condicionad[oa]s? danificad[oa]s? مقيدة? بصعوبة متضررة?"""
)
CLOSED = _any_of(
    r"""closed? closures? shut blocked obstructed impass[ai]ble unpassable inaccessible unusable impossible
    cut severed destroyed collapsed? washed-?(?:out|away) washout flooded submerged under-?water landslide
    mined broken dismantled no-?go no-entry out-of-(?:service|use|order) bridge-(?:out|down|gone|missing)
    (?:under|in)-construction proposed planned abandoned disused prohibited forbidden banned denied suspended
    (?:cannot|can-t|can-not|unable-to)-(?:be-)?(?:pass|cross|driv|use)\w* (?:to|will)-(?:be-)?(?:re-?)?open\w*
    fermee?s? bloquee?s? coupee?s? barree?s? imprac?ti[cq]able detruite?s? effondree?s? inondee?s?
    interdite?s? cerrad[oa]s? bloquead[oa]s? cortad[oa]s? intransitable inaccesible imposible destruid[oa]s?
    colapsad[oa]s? inundad[oa]s? interr[uo]mpid[oa]s? prohibid[oa]s? fechad[oa]s? encerrad[oa]s?
    intransitavel inacessivel impossivel interditad[oa]s? proibid[oa]s? مغلقة? مقطوعة? مدمرة?"""
)
NEGATION = _any_of("not no non never isn-t cannot can-t unable without pas plus sans sin nao sem غير")
# These may stand between a negation and the word that it lifts, as in "no longer closed".
AFTER_NEGATION = _any_of("yet longer currently be been road known visible reported encore de d es esta")
IN_PART = _any_of(r"not-fully partly partial\w* partiel\w* parcial\w* semi جزئيا")
HEAVIER = _any_of("over above exceeding more-than plus-de mas-de mais-de")
LORRIES = _any_of("trucks? lorr(?:y|ies) hgvs? heavy camions? camiones camioes poids-lourds?")
LIGHT_VEHICLES = _any_of(
    """4-?x-?4s? 4wd (?:light|small)-(?:vehicles?|cars?) cars?-only only-cars? pick-?ups? land-?cruisers?
    vehicules?-legers? petite?s?-(?:vehicules?|voitures?) voitures?-(?:legeres?|seulement|uniquement)
    veh?iculos?-(?:ligeros?|livianos?|pequenos?|ligeiros?|leves?)"""
)
NO_VEHICLES = _any_of("foot pedestrians? motor-?(?:bike|cycle)s? motos? boats? non-motori[sz]ed pied")
# These say to whom a status applies, as in "closed to all vehicles".
TRAFFIC = f"{LORRIES}|" + _any_of(
    """to for by all any both and types? of vehicles? traffic trailers? loads? cars? a aux? pour de tous les
    la circulation vehicules? para al todos? los vehiculos? veiculos? transito trafico"""
)
# These leave the meaning of an open word as it is. Any other word might change it.
HARMLESS = f"{TRAFFIC}|{AFTER_NEGATION}|" + _any_of(
    """the is are has in with very fully completely safely easily now again still always roads route bridge
    condition status directions ways lanes weather seasons year round paved tarmac asphalt gravel le l est en
    etat pont el estado via ruta carretera puente o em estrada ponte totalement totalmente الطريق"""
)
# A date in the past, as in "open since 3 May".
SINCE = r"(?:\b(?:as of|since|depuis|desde)|(?<=opened)(?: on| in)?)(?: (?:\d\w*|le|el|{}))+\b".format(
    r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
)

"""The words of headings in English, French and Spanish, and of priorities."""

import re

from hybrid_relief.files.tables.text import word_set

# The preferred heading comes first. Units and FILLERS need not be listed.
_HEADINGS = {
    "lat": "latitude latitud",
    "lon": "longitude lng long longitud",
    "supply": "stock stocks supplies inventory available_stock stock_available stock_on_hand "
    "stock_disponible offre existencias inventario oferta suministro",
    "demand": "need needed needs required requirement requirements requested "
    "besoin besoins demande quantite_requise demanda necesidad necesidades requerido",
    "population": "pop people inneed affected people_in_need pin individuals persons beneficiaries "
    "people_affected affected_people affected_population population_in_need target_population targeted "
    "people_targeted caseload inhabitants residents idp_individuals idp_ind idp_population idps displaced "
    "displaced_people displaced_persons refugees personnes individus beneficiaires habitants "
    "personnes_dans_le_besoin personnes_affectees population_affectee pdi deplaces personnes_deplacees "
    "refugies returnees retournes retornados poblacion personas individuos beneficiarios habitantes "
    "afectados personas_afectadas poblacion_afectada personas_en_necesidad damnificados desplazados "
    "refugiados",
    "priority": "priorite prioridad",
    "unit": "units unit_of_measure uom capacity_unit unite unidad",
    "from": "origin from_town from_node depart origine de desde origen",
    "to": "destination to_town to_node arrivee vers a hasta destino",
    "length": "distance km total_distance road_length longueur distancia longitud",
    "speed": "speed_kmh speed_kph vitesse velocidad",
    "oneway": "one_way sens_unique sentido_unico",
    "availability": "disponibilite disponibilidad",
    "type": "vehicle_type truck_type type_of_vehicle type_de_vehicule tipo_de_vehiculo tipo vehicle "
    "vehicule vehiculo",
    "depot": "base home_base warehouse entrepot deposito almacen bodega",
    "count": "number quantity qty vehicles trucks number_of_vehicles number_of_trucks no_of_vehicles "
    "no_of_trucks nombre quantite nombre_de_vehicules cantidad numero_de_vehiculos",
    "capacity": "payload max_payload max_capacity load_capacity carrying_capacity max_load tonnage capacite "
    "charge_utile capacidad carga_util capacidad_de_carga",
    "cost_fixed": "fixed_cost cout_fixe costo_fijo coste_fijo",
    "cost_per_km": "cost_km cost_mile cost_km100 cout_par_km cout_km cout_au_km costo_por_km coste_por_km",
    "cost_per_load_km": "cost_per_tonne_km cost_per_ton_km cost_per_t_km cost_per_mt_km cost_per_ton_mile",
    "hub": "is_hub transit_hub logistics_hub transshipment transhipment",
    "overnight": "overnight_stay overnight_stop overnight_allowed night_stop safe_overnight safe_at_night",
    "min_convoy": "minimum_convoy min_convoy_size minimum_convoy_size convoy_size min_vehicles",
    "max_weight": "maxweight max_weight_t weight_limit weight_limit_t maximum_weight weight_restriction "
    "bridge_limit poids_max poids_maximal limite_de_poids peso_maximo limite_de_peso max_load maximum_load "
    "load_limit load_restriction load_capacity weight_capacity bridge_capacity bridge_load bridge_load_limit "
    "bridge_load_capacity bridge_weight_limit max_tonnage maximum_tonnage tonnage_max tonnage_limit "
    "max_gross_weight max_vehicle_weight max_truck_weight poids_maximum charge_max charge_maximale "
    "limite_de_charge tonnage_maximal limite_de_tonnage capacite_du_pont peso_max carga_maxima "
    "limite_de_carga capacidad_del_puente",
    "weight": "weight_t gross_weight gvw gross_weight_t gross_vehicle_weight ptac poids_total peso_bruto",
    "volume": "volumen vol m3 cbm volume_capacity cargo_volume unit_volume",
    "cost_per_day": "cost_day daily_rate day_rate daily_cost daily_hire hire_per_day rate_per_day "
    "price_per_day cout_par_jour costo_por_dia coste_por_dia",
    "cost_per_tonne": "cost_per_ton cost_per_t cost_per_mt rate_per_tonne rate_per_ton rate_per_mt "
    "price_per_tonne cout_par_tonne costo_por_tonelada coste_por_tonelada",
    "available_from": "free_from date_available available_date available_on disponible_le disponible_desde",
    "bays": "loading_bays docks loading_docks quais muelles",
    "opens": "opens_at opening_time open_time",
    "closes": "closes_at closing_time close_time",
    "due": "due_date due_by deadline needed_by required_by deliver_by date_needed date_required date_limite "
    "echeance fecha_limite",
    "earliest": "earliest_date not_before needed_from au_plus_tot no_antes_de",
    "stop_minutes": "stop_min stop_time minutes_per_stop",
    "handling_minutes": "handling_min handling handling_time minutes_per_unit minutes_per_tonne",
}
OTHER_HEADINGS = {field: tuple(headings.split()) for field, headings in _HEADINGS.items()}
# Words that may be added to the heading of a number
FILLERS = word_set(
    "in en of de d des du per total est estimated estime estimee estimada approx current avg average moyenne "
    "promedio amount quantity qty quantite cantidad aid food vivres alimentos number num no nb nombre numero "
    "vehicle truck gps geo n e dd deg degrees decimal wgs84 coord coordinate point"
)
# The field of each HXL tag, the preferred first. Those with an underscore are from the drafts of HXL 1.0.
_TAGS = {
    "id": "loc+code loc+id loc_id",
    "lat": "geo+lat lat_deg",
    "lon": "geo+lon lon_deg",
    **{part: f"date+{part}" for part in ("year", "month", "day")},
    "date": "date+occurred date+event date+start from_date date period_date report_date",
    "event_type": "event+type",
    "population": "inneed inneed_num affected aff_num targeted targeted_num population people_num",
    "name": "loc+name loc adm5 adm4 adm3 adm2 adm1",
}
HXL_TAGS = [(field, tag.split("+")) for field, tags in _TAGS.items() for tag in tags.split()]

PEOPLE = ("population", "households")
SUMMED = ("supply", "demand", *PEOPLE)  # several columns for one of these may be added up
AMOUNTS = (*SUMMED, "count", "capacity", "amount")

_PRIORITY_LEVELS = {
    4.0: "very_high highest critical urgent extreme tres_haute tres_elevee critique muy_alta critica urgente",
    3.0: "high haute haut elevee eleve alta alto",
    2.0: "medium med moderate normal moyenne moyen media medio",
    1.0: "low basse bas faible baja bajo",
    0.5: "very_low lowest tres_faible muy_baja",
}
PRIORITY_WEIGHTS = {word: weight for weight, words in _PRIORITY_LEVELS.items() for word in words.split()}

# A word that limits a population to one sex or age, or makes it a count of something else
SUBGROUP = re.compile(
    r"\b(?:f|m|i|(?:fe)?males?|women|men|girls|boys|child(?:ren)?|infants|adolescents|adults|elderly|disabled"
    r"|pregnant|hhs?|households?|families|percent|pct|killed|injured|dead|missing|femmes|hommes|filles|garcons"
    r"|enfants|menages|familles|mujeres|hombres|nin[ao]s|hogares|familias|age[sd]?\d*|under\d*|u\d+)\b"
)


def base_field(field: str) -> str:
    """Return the field to which a further column belongs: demand, for "demand 2" and for "demand unit"."""
    return field.partition(" ")[0]

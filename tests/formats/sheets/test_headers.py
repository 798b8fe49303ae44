"""What single headers mean."""

import pytest

from inptools.formats.sheets import headers
from inptools.formats.sheets.model_tables import COLUMNS

MEANINGS = {
    "junctions.id": "Nó|Nudo|N° nœud|No. Node|Kode Titik|ID do nó|Junction Name|NODE_ID|Id. Nodo|Nom du noeud",
    "junctions.number": "No.|NO|Nº|#|No. Urut|Item|OBJECTID",
    "junctions.elevation": "Cote TN|Cota terreno|Elev. Tanah|Ketinggian|Z|Altitude|Elevación del nudo|Cota do nó",
    "junctions.demand": "Demanda base|Demande de base|Q|Debit|Vazão|Kebutuhan Air|BASE_DEMAN|Gasto|Débit soutiré",
    "junctions.result": "Sisa Tekan|Pressão|Presión|Pression",
    "junctions.head": "Head|Carga|Cote piézométrique",
    "junctions.x": "Koordinat X|Coord. X|X-Coord|Este",
    "reservoirs.head": "Nível d'água|Nivel de agua|Niveau d'eau|Elevasi Muka Air|Carga total|Charge|Total Head",
    "tanks.min_level": "Level min|MinLevel|Nivel mínimo|Niveau mini|Tinggi Air Min.|Nível mín.",
    "tanks.min_elevation": "Elevation (Min)|Cota mínima",
    "pipes.id": "No. Pipa|Pipe No.|Tubería|Nom du tronçon|Link ID|arc_id|ID Tramo",
    "pipes.from_node": "Nó de montante|Nœud amont|Nudo inicial|Dari Node|Upstream Node ID|Nó 1|Del nodo|FROM_NODE",
    "pipes.to_node": "Nó de jusante|Nœud aval|Nudo final|Ke Titik|Nœud d'arrivée|Node2|Titik Tujuan|Stop Node",
    "pipes.length": "Panjang Pipa|Length (L)|Longitud del tramo|Longueur de la conduite|PipeLength|Comprimento total",
    "pipes.diameter": "Diám. interior|Dia. Pipa|Ø|Diamètre intérieur|D int|Diâmetro interno|dint|Diameter (D)",
    "pipes.nominal_diameter": "DN|Diâmetro nominal|Diámetro comercial|Diameter DN",
    "pipes.outside_diameter": "Diameter luar|OD|Ø ext.|Diámetro exterior",
    "pipes.roughness": "C (Hazen-Williams)|Coef. H-W|Nilai C|Coefficient de rugosité|n de Manning|Rugosidad C",
    "pipes.result": "Debit|Flow|Vazão a montante|Perda de carga|Kecepatan|Cota piezométrica jusante|Headloss",
    "pipes.from_elevation": "Elevasi Awal|Cote TN amont|Cota terreno montante|Start Node Elevation",
    "pipes.to_demand": "Demand at end node|Kebutuhan Hilir|Demanda nudo final",
}


@pytest.mark.parametrize("name", MEANINGS)
def test_synonyms_and_compounds(name):
    table, meaning = name.split(".")
    found = {text: headers.match(table, text) for text in MEANINGS[name].split("|")}
    assert {text: match for text, match in found.items() if not match or match.meaning != meaning or match.unit} == {}


@pytest.mark.parametrize(
    ("text", "meaning", "unit"),
    [
        ("Dia (m)", "diameter", "m"),
        ("D (in)", "diameter", "in"),
        ("Diameter in", "diameter", "in"),
        ("ID (mm)", "diameter", "mm"),
        ("DE (mm)", "outside_diameter", "mm"),
        ("k (mm)", "roughness", "mm"),
        ("K", "minor_loss", ""),
        ("Length / km", "length", "km"),
        ("Length (yards)", "length", "yards"),
        ("Q_m3_h", "result", "m3/h"),
    ],
)
def test_a_unit_is_never_lost_in_the_title(text, meaning, unit):
    match = headers.match("pipes", text)
    assert (match.meaning, match.unit) == (meaning, unit)


@pytest.mark.parametrize("text", ["Pipe (mm)", "Wall colour", "Equivalent length", "Diameter lama", "Harga pipa"])
def test_a_header_that_only_holds_a_known_word_means_nothing(text):
    assert headers.match("pipes", text) is None


def test_every_column_is_understood_by_its_own_name():
    for table, columns in COLUMNS.items():
        for name in columns:
            assert {headers.match(table, text).meaning for text in (name, name.replace("_", " ").title())} == {name}

import pandas as pd

from assess.exhibit import Exhibit
from assess.results.contents import Contents, Section


def test_our_rounded_numbers_are_plain_in_the_file_and_keep_their_digits_in_the_report():
    table = pd.DataFrame({"Basis": ["=F", "FMSY"], "F": ["0.30", "0.00"], "%": ["-39", "1,200"]})
    section = Section()
    section.add_exhibit(Exhibit("sheet", "advice", "Sheet", "", table, rounded=True))
    assert section.files["tables/sheet.csv"] == b'Basis,F,%\n\'=F,0.30,-39\nFMSY,0.00,"1,200"\n'
    (saved,) = Contents({"advice": section}).exhibits()
    assert saved.table.to_numpy().tolist() == table.to_numpy().tolist()

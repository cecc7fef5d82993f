"""What may stand on the line of a $name in SAM's configuration."""


def test_a_remark_after_a_name_is_no_value(sam, clean, assert_same_source):
    sam.edit("model.cfg", "$obsCorStruct", '$obsCorStruct | Possible values are: "ID" "AR" "US"')
    sam.edit("model.cfg", "$corFlag", "$corFlag one of 0, 1 and 2")
    assert_same_source(sam.load(), clean)


def test_values_may_follow_a_name_on_its_line(sam, clean, assert_same_source):
    sam.edit("model.cfg", "$obsCorStruct\n", "$obsCorStruct")
    sam.edit("model.cfg", "$corFlag\n", "$corFlag")
    assert_same_source(sam.load(), clean)

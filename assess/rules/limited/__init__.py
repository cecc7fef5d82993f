"""Rules that need no assessment, under their names in DLMtool or at ICES."""

from assess.rules.limited import catches, controllers, index, rates
from assess.rules.limited.dbsra import DBSRA, DBSRA75
from assess.rules.limited.delay_difference import DD, DD4010
from assess.rules.limited.ices import Chr, Rb, Rfb, TwoOverThree
from assess.rules.limited.method import Method
from assess.rules.limited.production import Production
from assess.rules.limited.spmsy import SPMSY

METHODS: tuple[type[Method], ...] = (
    *(catches.AvC, catches.AC3, catches.AC5, catches.ReducedAC3, catches.ReducedAC5),
    *(catches.MC, catches.HalfMC, catches.DCAC, catches.DCAC40, catches.DCAC20),
    *(catches.DCAC4010, catches.DataRichDCAC, catches.ORCS, catches.Restrepo),
    *(index.Islope1, index.Islope4, index.Itarget1, index.Itarget4),
    *(index.GBSlope, index.GBSlope5, index.SBT1, index.MMHCR, index.PlanB),
    *(Rfb, Chr, Rb, TwoOverThree),
    *(controllers.Gcontrol, controllers.Rcontrol, controllers.Rcontrol2, controllers.DynF),
    *(rates.Fratio, rates.DepF, rates.BK, rates.Fdem, rates.YPR),
    *(rates.FratioCC, rates.MCC, rates.BKCC, rates.BKCC1, rates.BKCC3, rates.BKCC5),
    *(rates.FdemCC, rates.YPRCC),
    *(SPMSY, DD, DD4010, DBSRA, DBSRA75, Production),
)

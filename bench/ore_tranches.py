"""Drive the Open Source Risk Engine (the package open-source-risk-engine) from memory, to price an index's tranches."""

import itertools

import ORE

NOTIONAL = 1e6  # of each name


def xml(content):
    """Write nested dicts as XML. A list repeats its key's element, and a key may carry attributes after a space."""
    if not isinstance(content, dict):
        return str(content)
    text = ""
    for tag, values in content.items():
        for value in values if isinstance(values, list) else [values]:
            text += f"<{tag}>{xml(value)}</{tag.split()[0]}>"
    return text


CONVENTIONS = {
    "Zero": {"Id": "ZERO", "TenorBased": "false", "DayCounter": "A365", "Compounding": "Continuous"},
    "CDS": {
        "Id": "CDS",
        "SettlementDays": 0,
        "Calendar": "WeekendsOnly",
        "Frequency": "Quarterly",
        "PaymentConvention": "Following",
        "Rule": "CDS2015",
        "DayCounter": "A360",
        "SettlesAccrual": "true",
        "PaysAtDefaultTime": "true",
        "LastPeriodDayCounter": "A360 (Incl Last)",
    },
}


class Index:
    """One index's market data and tranches, in ORE's formats. The tranches all end at the last tenor's maturity."""

    def __init__(self, today, rate, tenors, spreads, recovery, points, skew, coupon, first_day, maturity):
        self.today, self.tenors, self.points, self.skew = today, tenors, points, skew
        self.coupon, self.first_day, self.maturity = coupon, first_day, maturity
        self.names = [f"N{i}" for i in range(len(spreads))]
        self.zero_quotes = [f"ZERO/RATE/USD/FLAT/A365/{date}" for date in (maturity, "2060-01-01")]
        self.skew_quotes = [f"CDS_INDEX/BASE_CORRELATION/INDEX/{tenors[-1]}/{point}" for point in skew.detach]
        self.quotes = dict.fromkeys(self.zero_quotes, rate) | dict(zip(self.skew_quotes, skew.rho, strict=True))
        for name, row in zip(self.names, spreads, strict=True):
            self.quotes[self.recovery_quote(name)] = recovery
            self.quotes |= zip(self.spread_quotes(name), row, strict=True)

    def recovery_quote(self, name):
        return f"RECOVERY_RATE/RATE/{name}/SNRFOR/USD"

    def spread_quotes(self, name):
        return [f"CDS/CREDIT_SPREAD/{name}/SNRFOR/USD/{tenor}" for tenor in self.tenors]

    def curves(self):
        segment = {"Type": "Zero", "Quotes": {"Quote": self.zero_quotes}, "Conventions": "ZERO"}
        discount = {"CurveId": "FLAT", "CurveDescription": "", "Currency": "USD", "DiscountCurve": "FLAT"}
        defaults = [
            {
                "CurveId": name,
                "CurveDescription": "",
                "Currency": "USD",
                "Type": "SpreadCDS",
                "DiscountCurve": "Yield/USD/FLAT",
                "DayCounter": "A365",
                "RecoveryRate": self.recovery_quote(name),
                "Quotes": {"Quote": self.spread_quotes(name)},
                "Conventions": "CDS",
            }
            for name in self.names
        ]
        skew = {
            "CurveId": "INDEX",
            "CurveDescription": "",
            "Terms": self.tenors[-1],
            "DetachmentPoints": ",".join(map(str, self.skew.detach)),
            "SettlementDays": 0,
            "Calendar": "WeekendsOnly",
            "BusinessDayConvention": "Following",
            "DayCounter": "A365",
            "Extrapolate": "true",
            "AdjustForLosses": "false",
        }
        return {
            "YieldCurves": {"YieldCurve": discount | {"Segments": {"Direct": segment}}},
            "DefaultCurves": {"DefaultCurve": defaults},
            "BaseCorrelations": {"BaseCorrelation": skew},
        }

    def market(self):
        return {
            'Configuration id="default"': {},
            'DiscountingCurves id="default"': {'DiscountingCurve currency="USD"': "Yield/USD/FLAT"},
            'DefaultCurves id="default"': {f'DefaultCurve name="{name}"': f"Default/USD/{name}" for name in self.names},
            'BaseCorrelations id="default"': {'BaseCorrelation name="INDEX"': "BaseCorrelation/INDEX"},
        }

    def trade(self, attach, detach):
        schedule = {
            "StartDate": self.first_day,
            "EndDate": self.maturity,
            "Tenor": "3M",
            "Calendar": "WeekendsOnly",
            "Convention": "Following",
            "TermConvention": "Unadjusted",
            "Rule": "CDS2015",
        }
        leg = {
            "LegType": "Fixed",
            "Payer": "true",
            "Currency": "USD",
            "Notionals": {"Notional": NOTIONAL * len(self.names) * (detach - attach)},
            "DayCounter": "A360",
            "PaymentConvention": "Following",
            "LastPeriodDayCounter": "A360 (Incl Last)",
            "ScheduleData": {"Rules": schedule},
            "FixedLegData": {"Rates": {"Rate": self.coupon}},
        }
        basket = [
            {"IssuerId": name, "CreditCurveId": name, "Notional": NOTIONAL, "Currency": "USD"} for name in self.names
        ]
        tranche = {
            "Qualifier": "INDEX",
            "ProtectionStart": self.today,
            "AttachmentPoint": attach,
            "DetachmentPoint": detach,
            "LegData": leg,
            "BasketData": {"Name": basket},
        }
        return {"TradeType": "SyntheticCDO", "Envelope": {"CounterParty": "A", "NettingSetId": "A"}, "CdoData": tranche}

    def engine(self, steps):
        def parameters(**values):
            return {f'Parameter name="{name}"': value for name, value in values.items()}

        product = {
            "Model": "GaussCopula",
            "ModelParameters": parameters(min=-5, max=5, steps=steps),
            "Engine": "Bucketing",
            "EngineParameters": parameters(buckets=len(self.names), homogeneousPoolWhenJustified="true"),
        }
        return {'Product type="SyntheticCDO"': product}

    def values(self, steps):
        """Build the curves, and return today's value of each tranche, for a notional of 1."""
        tranches = list(itertools.pairwise(self.points))
        inputs = ORE.InputParameters()
        inputs.setAsOfDate(self.today)
        inputs.setBaseCurrency("USD")
        inputs.setEntireMarket(True)
        inputs.setConventions(xml({"Conventions": CONVENTIONS}))
        inputs.setCurveConfigs(xml({"CurveConfiguration": self.curves()}))
        inputs.setTodaysMarketParams(xml({"TodaysMarket": self.market()}))
        inputs.setPricingEngine(xml({"PricingEngines": self.engine(steps)}))
        inputs.setPortfolio(
            xml({"Portfolio": {f'Trade id="{i}"': self.trade(*ends) for i, ends in enumerate(tranches)}})
        )
        inputs.insertAnalytic("NPV")
        app = ORE.OREApp(inputs, "", 0, False)
        app.run(ORE.StrVector([f"{self.today} {key} {value}" for key, value in self.quotes.items()]), ORE.StrVector())
        report = app.getReport("npv")
        headings = [report.header(column) for column in range(report.columns())]
        if "Failed" in report.dataAsString(headings.index("TradeType")):
            raise RuntimeError("ORE could not build a tranche")
        values = report.dataAsReal(headings.index("NPV"))
        pool = NOTIONAL * len(self.names)
        return [value / (pool * (detach - attach)) for value, (attach, detach) in zip(values, tranches, strict=True)]

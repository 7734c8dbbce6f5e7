"""How each program lays out its feature table. Names are header keys: lower case, without spaces or punctuation."""

import re
from dataclasses import dataclass, replace
from typing import Literal

TimeUnit = Literal["s", "min"]


@dataclass(frozen=True, kw_only=True)
class Dialect:
    name: str
    marks: tuple[str, ...]  # all of these are in the header
    mz: tuple[str, ...]
    rt: tuple[str, ...]
    unit: TimeUnit | None = None
    identity: tuple[str, ...] = ()
    adduct: tuple[str, ...] = ()
    # Samples are the columns that match the first pattern that any matches; its group is the sample's name.
    sample_patterns: tuple[str, ...] = ()
    # Without patterns they are the numeric columns after the last of these.
    samples_after: tuple[str, ...] = ()


MSDIAL = Dialect(
    name="MS-DIAL",
    marks=("alignmentid", "averagertmin"),
    mz=("averagemz", "quantmass"),
    rt=("averagertmin",),
    unit="min",
    identity=("metabolitename",),
    adduct=("adducttype",),
    samples_after=(
        "msmsspectrum",
        "eispectrum",
        "ms1isotopicspectrum",
        "spectrumreferencefilename",
        "snaverage",
        "averagemz",
    ),
)
PROGENESIS = Dialect(
    name="Progenesis QI",
    marks=("compound", "retentiontimemin"),
    mz=("mz",),
    rt=("retentiontimemin",),
    unit="min",
    identity=("accepteddescription", "acceptedcompoundid"),
    adduct=("adducts",),
)
MZTAB = Dialect(
    name="mzTab-M",
    marks=("sfh", "smfid"),
    mz=("expmasstocharge",),
    rt=("retentiontimeinseconds",),
    unit="s",
    adduct=("adduction",),
    sample_patterns=(r"abundance_(assay\[\d+\])",),
)
XCMS = Dialect(
    name="XCMS",
    marks=("mzmin", "mzmax", "rtmin", "rtmax"),
    mz=("mz", "mzmed"),
    rt=("rt", "rtmed"),
    adduct=("adduct",),
    samples_after=("rtmax", "npeaks"),
)
W4M = Dialect(name="W4M", marks=("variablemetadata",), mz=("mz", "mzmed"), rt=("rt", "rtmed"), adduct=("adduct",))
PEAKLOOM = Dialect(
    name="Peakloom",
    marks=("featureid", "mz", "rts"),
    mz=("mz",),
    rt=("rts",),
    unit="s",
    identity=("identity", "name"),
    adduct=("adduct",),
)
GENERAL = Dialect(
    name="general",
    marks=(),
    mz=("mz", "mzmed", "masstocharge", "moverz", "mzvalue", "precursormz", "meanmz", "medianmz", "averagemz", "mzda"),
    rt=tuple(
        stem + unit
        for stem in ("rt", "rtmed", "rtime", "retentiontime", "rettime", "time", "meanrt", "medianrt", "averagert")
        for unit in ("", "s", "sec", "secs", "seconds", "inseconds", "min", "mins", "minutes", "inminutes")
    ),
    identity=("identity", "compoundname", "metabolitename", "metabolite", "compound", "annotation"),
    adduct=("adduct", "adducts", "iontype"),
)
NOTAME = replace(GENERAL, name="notame", mz=(*GENERAL.mz, "mass"))
DIALECTS = (
    MZTAB,
    MSDIAL,
    PROGENESIS,
    PEAKLOOM,
    Dialect(
        name="MZmine",
        marks=("rowmz", "rowretentiontime"),
        mz=("rowmz",),
        rt=("rowretentiontime",),
        unit="min",
        identity=("rowidentitymainid", "rowidentity"),
        adduct=("bestion",),
        sample_patterns=(r"(.+) Peak area", r"(.+) Peak height"),
    ),
    Dialect(
        name="MZmine 3 or 4",
        marks=("id", "mzrangemin", "rtrangemin"),
        mz=("mz",),
        rt=("rt",),
        unit="min",
        identity=("compounddbidentitycompoundname", "spectraldbmatchescompoundname"),
        adduct=("ionidentitiesionidentities",),
        sample_patterns=(r"datafile:(.+):area", r"datafile:(.+):height"),
    ),
    *(
        Dialect(
            name="Compound Discoverer",
            marks=(mass, "rtmin"),
            mz=("mz",),
            rt=("rtmin",),
            unit="min",
            identity=("name",),
            adduct=("referenceion",),
            sample_patterns=(r"Area: (.+)", r"Norm\. Area: (.+)"),
        )
        for mass in ("calcmw", "molecularweight")
    ),
    Dialect(
        name="asari",
        marks=("idnumber", "rtime"),
        mz=("mz",),
        rt=("rtime",),
        unit="s",
        samples_after=("detectioncounts", "snr"),
    ),
    Dialect(
        name="El-MAVEN",
        marks=("medmz", "medrt"),
        mz=("medmz",),
        rt=("medrt",),
        unit="min",
        identity=("compound",),
        adduct=("adductname",),
        samples_after=("parent", "ppmdiff"),
    ),
    Dialect(
        name="MetaboLights",
        marks=("databaseidentifier", "masstocharge"),
        mz=("masstocharge",),
        rt=("retentiontime",),
        identity=("metaboliteidentification",),
        adduct=("modifications",),
        samples_after=("smallmoleculeabundancestderrorsub", "smallmoleculeabundancesub", "searchenginescore"),
    ),
    Dialect(
        name="MetaboScape",
        marks=("featureid", "rt", "pepmass"),
        mz=("pepmass",),
        rt=("rt",),
        unit="s",
        identity=("namemetaboscape", "name"),
        adduct=("adduct",),
        samples_after=("maxintensity", "cas", "kegg", "adduct"),
    ),
    Dialect(
        name="OpenMS consensus",
        marks=("rtcf", "mzcf"),
        mz=("mzcf",),
        rt=("rtcf",),
        unit="s",
        sample_patterns=(r"(?:intensity: |(?=intensity_\d+$))(.+)",),
    ),
    Dialect(
        name="xMSanalyzer",
        marks=("mz", "time", "numpresallsamples"),
        mz=("mz",),
        rt=("time",),
        unit="s",
        samples_after=("maxintensity", "qscore", "peakscore", "mediancv", "numpresallsamples"),
    ),
    XCMS,
    W4M,
)

# Numeric columns that describe a feature and are no sample.
DESCRIPTOR_KEY = re.compile(
    r"""(feature|row|compound|peak|alignment|metabolite|group|pubchem|chebi|hmdb|kegg)?(id|idx|cid|index|no|number)
    |feature|row|compound|name|pubchem|chebi|hmdb|kegg|cas|formula|identity|adducts?|ion|isotopes|pcgroup
    |(neutral|exact|monoisotopic)?mass|mw|charge|z|q|mz(min|max)|rt(min|max)|rt(start|end)s?|widths?|fwhm|ccs|ri|ppm
    |npeaks|mslevel|snr?|.*score|(log2?)?(fold|foldchange|fc)|tstat|anova|fdr|(adj)?[pq]val(ue)?|padj|vip
    |(max|min|mean|median|average|avg|total|sum)(int|intensity|area|height|abundance)?|sd|sem|(median|qc)?(cv|rsd)
    |match(probability|q)|(peak|ion)probability|detectedshare|qccvpercent|blankratio|ms2scans|flags|comments?|notes""",
    re.X,
)

"""Our parsers with a valid input each, for fuzzing. The only outcomes allowed are a result or an InputError."""

import struct
from contextlib import suppress

from peakloom import formats
from peakloom.formats.libraries.ei import read_portions
from peakloom.formats.libraries.spectral import SpectralLibrary
from peakloom.formats.libraries.transitions import read_transitions
from peakloom.formats.runs.srm import read_chromatograms
from peakloom.formats.tables.edits import read_edits
from peakloom.formats.tables.levels import read_levels
from peakloom.model import InputError

from support import raw_files

MSP = b"Name: A\nSynon: RI: 986,12\nSynon: MST SEL MASS: 85|86\nNum Peaks: 3\n85:201 86:5; ( 90.2 7)\n\n"
MSP += b"NAME: B\nNUM PEAKS: 1\n73 999\n"
RI_BINARY = bytes.fromhex("2AF31B0AB74B0100") + struct.pack(
    "<2i4d2i6i", 2, 3, 10, 20, 1, 2, 2, 1, 73, 87, 50, 60, 73, 70
)
LIBRARY_MSP = (
    b'Name: A\nPrecursorMZ: 200.1\nIon_mode: P\nNum Peaks: 2\n50.1 10\n60.2\t20 "x"\n\nNAME: B\nPRECURSORMZ: 300\n'
)
LIBRARY_MSP += b"Num Peaks: 2\n70 1; 80 2\n"
LIBRARY_MGF = b"BEGIN IONS\nTITLE=A\nPEPMASS=200.1 5\nCHARGE=1-\n50.1 10\n60.2 20\nEND IONS\n"
PARSERS = {
    "ms2_msp": (lambda path: list(SpectralLibrary(path).entries()), LIBRARY_MSP),
    "ms2_mgf": (lambda path: list(SpectralLibrary(path).entries()), LIBRARY_MGF),
    "mzml_dda": (formats.read_run, raw_files.mzml_with_ms2()),
    "joined": (formats.read_table, b"Sample,a,b\nLabel,x,y\n150.0583__120,500,700\n160.1__130,<LOD,7\n"),
    "turned": (formats.read_table, b"Sample,Label,150.0583/120,160.1/130\na,x,500,1\nb,y,700,2\n"),
    "consensus": (
        formats.read_table,
        b"#CONSENSUS,rt_cf,mz_cf,intensity_0\nMAP,0,a.mzML\nCONSENSUS,120,150.0583,600\n",
    ),
    "mzml": (formats.read_run, raw_files.mzml(packed=False)),
    "mzml_groups": (formats.read_run, raw_files.mzml_with_groups()),
    "numpress": (formats.read_run, raw_files.mzml(numpress=("linear", "pic"), packed=False)),
    "srm": (lambda path: read_chromatograms(path, []).total(), raw_files.mzml_chromatograms(packed=False)),
    "srm_spectra": (lambda path: read_chromatograms(path, []).total(), raw_files.mzml_srm_spectra(packed=False)),
    "transitions": (
        lambda path: read_transitions(path, []),
        b"name,q1,q3,rt,istd,polarity,label type\nA,200.1,100,2.5,B,pos\n,200.1,80\nB,203,103,2.5,,-,heavy\n",
    ),
    "levels": (lambda path: read_levels(path, []), b"name,s1,s2,unit\nA,1,2.5,uM\nB,,7\n"),
    "mzxml": (formats.read_run, raw_files.mzxml()),
    "mzdata": (formats.read_run, raw_files.mzdata()),
    "points": (formats.read_traces, raw_files.point_text()),
    "ri_binary": (formats.read_apexes, RI_BINARY),
    "ri_text": (
        formats.read_apexes,
        b"RETENTION_TIME\tSPECTRUM\tRETENTION_TIME_INDEX\n1.5\t73:50 87:60\t10\n2\t73:70\t20\n",
    ),
    "msp": (formats.read_library, MSP),
    "ei": (lambda path: [portion.entry(0)() for portion in read_portions(path, [])], MSP),
    "library": (formats.read_library, b"Name\tRI\tWin_1\tSEL_MASS\tSPECTRUM\nA\t1000\t5\t85;86\t85:10 86:999\n"),
    "table": (formats.read_table, b'id,mz,rt,"a b",c\nx,100.5,2.5,"1,234.5",NA\ny,200.25,3,7,8\n'),
    "xcms": (
        formats.read_table,
        b"name\tmz\tmzmin\tmzmax\trt\trtmin\trtmax\tnpeaks\tKO\ta\nM1T60\t100\t1\t1\t1\t1\t1\t2\t2\t30\n",
    ),
    "mztab": (
        formats.read_table,
        b"MTD\tassay[1]\ta\nSFH\tSMF_ID\texp_mass_to_charge\tretention_time_in_seconds\tabundance_assay[1]\nSMF\t1\t100\t50\t7\n",
    ),
    "known": (
        lambda path: formats.read_known_table(path, polarity="positive"),
        b"name,formula,mass,rt_s\nA,C5H14NO+,,60\nB,Ca(OH)2,74,\n",
    ),
    "edits": (read_edits, b"action,mz,rt_s,sample,start_s,end_s,text\nreject,100.5,9\n# x\nintegrate,200,5,a,1.5,8,\n"),
    "markers": (formats.read_markers, b"name\trt_min_s\trt_max_s\tri\nC10\t10\t20\t1000\nC11\t30\t40\t1100\n"),
}


def parse_or_refuse(name, data, path):
    path.write_bytes(data)
    with suppress(InputError):
        PARSERS[name][0](path)

method: classic
export: {mztab: false, metaboanalyst: false, excel: false}

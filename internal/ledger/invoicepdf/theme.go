package invoicepdf

var (
	black = colour{26, 30, 36}
	grey  = colour{92, 100, 112}
	navy  = colour{23, 55, 94}
	rule  = colour{214, 219, 226}
	tint  = colour{237, 241, 247}

	titleStyle   = style{bold, 26, navy}
	totalStyle   = style{bold, 20, navy}
	issuerStyle  = style{bold, 14, navy}
	nameStyle    = style{bold, 11.5, black}
	headingStyle = style{bold, 9, navy}
	strongStyle  = style{bold, 9, black}
	bodyStyle    = style{regular, 9, black}
	quietStyle   = style{regular, 9, grey}
	noteStyle    = style{regular, 8, grey}
	hashStyle    = style{mono, 8, black}
)

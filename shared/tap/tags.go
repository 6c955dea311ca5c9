package tap

import "github.com/ghasi-sms/cdr-mediation/internal/evidence/ber"

// The tags that the code writes or acts on. The schema tables know the rest.
const (
	tagTransferBatch   ber.Tag = 1
	tagNotification    ber.Tag = 2
	tagReturnBatch     ber.Tag = 534
	tagAcknowledgement ber.Tag = 535

	tagBatchControl  ber.Tag = 4
	tagSender        ber.Tag = 196
	tagRecipient     ber.Tag = 182
	tagSequence      ber.Tag = 109
	tagCreated       ber.Tag = 108
	tagCutOff        ber.Tag = 227
	tagAvailable     ber.Tag = 107
	tagSpecification ber.Tag = 201
	tagRelease       ber.Tag = 189
	tagFileType      ber.Tag = 110
	tagLocalTime     ber.Tag = 16
	tagOffset        ber.Tag = 231

	tagAccounting    ber.Tag = 5
	tagLocalCurrency ber.Tag = 135
	tagCurrency      ber.Tag = 210
	tagRates         ber.Tag = 80
	tagRateRow       ber.Tag = 106
	tagRateCode      ber.Tag = 105
	tagRateDecimals  ber.Tag = 159
	tagRate          ber.Tag = 104
	tagDecimals      ber.Tag = 244
	tagTaxRow        ber.Tag = 216
	tagTaxCode       ber.Tag = 212
	tagDiscountRow   ber.Tag = 94
	tagDiscountCode  ber.Tag = 91
	tagFixedDiscount ber.Tag = 411

	tagNetwork         ber.Tag = 6
	tagOffsets         ber.Tag = 234
	tagOffsetRow       ber.Tag = 233
	tagOffsetCode      ber.Tag = 232
	tagEntities        ber.Tag = 188
	tagEntityRow       ber.Tag = 183
	tagEntityCode      ber.Tag = 184
	tagEntityType      ber.Tag = 186
	tagEntityID        ber.Tag = 400
	tagDescriptions    ber.Tag = 8
	tagDescriptionRow  ber.Tag = 143
	tagDescriptionCode ber.Tag = 141
	tagDescription     ber.Tag = 142

	tagEvents            ber.Tag = 3
	tagSCU               ber.Tag = 12
	tagSCUBasics         ber.Tag = 191
	tagSCUSubscriber     ber.Tag = 430
	tagGSMSubscriber     ber.Tag = 286
	tagMSISDN            ber.Tag = 152
	tagPartyStatus       ber.Tag = 67
	tagNonChargedNumber  ber.Tag = 402
	tagChargeInformation ber.Tag = 69
	tagChargedItem       ber.Tag = 66
	tagChargeDetails     ber.Tag = 64
	tagChargeDetail      ber.Tag = 63
	tagChargeType        ber.Tag = 71
	tagCharge            ber.Tag = 62
	tagSCUChargeType     ber.Tag = 192
	tagMessageStatus     ber.Tag = 144
	tagPriority          ber.Tag = 170
	tagMessageType       ber.Tag = 145
	tagSCUTimes          ber.Tag = 193
	tagDeposit           ber.Tag = 88
	tagCompletion        ber.Tag = 76
	tagChargingPoint     ber.Tag = 73
	tagInfoList          ber.Tag = 162
	tagInfo              ber.Tag = 163

	tagMessagingEvent      ber.Tag = 433
	tagSessionCharge       ber.Tag = 449
	tagCAMELFee            ber.Tag = 422
	tagContentService      ber.Tag = 352
	tagRefundIndicator     ber.Tag = 344
	tagTaxValue            ber.Tag = 397
	tagDiscountInformation ber.Tag = 96
	tagDiscount            ber.Tag = 412

	tagAudit          ber.Tag = 15
	tagEarliest       ber.Tag = 101
	tagLatest         ber.Tag = 133
	tagTotalCharge    ber.Tag = 415
	tagTotalTax       ber.Tag = 226
	tagTotalDiscount  ber.Tag = 225
	tagChargeRefund   ber.Tag = 355
	tagTaxRefund      ber.Tag = 353
	tagDiscountRefund ber.Tag = 354
	tagEventCount     ber.Tag = 43

	firstRAPTag         ber.Tag = 512
	tagRAPSequence      ber.Tag = 181
	tagReturnDetails    ber.Tag = 536
	tagStopReturn       ber.Tag = 554
	tagMissingReturn    ber.Tag = 538
	tagFatalReturn      ber.Tag = 539
	tagSevereReturn     ber.Tag = 540
	tagRAPControl       ber.Tag = 537
	tagRAPCreated       ber.Tag = 526
	tagRAPAvailable     ber.Tag = 525
	tagRAPSpecification ber.Tag = 544
	tagRAPRelease       ber.Tag = 543
	tagRAPInfoList      ber.Tag = 551
	tagErrors           ber.Tag = 520
	tagError            ber.Tag = 521
	tagErrorPath        ber.Tag = 549
	tagErrorStep        ber.Tag = 545
	tagStepItem         ber.Tag = 546
	tagStepOccurrence   ber.Tag = 547
	tagStepLevel        ber.Tag = 548
	tagErrorCode        ber.Tag = 519
	tagRAPAudit         ber.Tag = 541
	tagReturnedValue    ber.Tag = 533
	tagReturnedTax      ber.Tag = 553
	tagReturnCount      ber.Tag = 528
)

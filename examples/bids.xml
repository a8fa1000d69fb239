<?xml version="1.0" encoding="UTF-8"?>
<!-- Synthetic: 20 MW upward in CZ, at 4.50 EUR/MW/h, from 08:00 to 12:00 local time. -->
<ReserveBid_MarketDocument xmlns="urn:iec62325.351:tc57wg16:451-7:reservebiddocument:7:6">
  <mRID>example-bids</mRID>
  <revisionNumber>1</revisionNumber>
  <type>A24</type>
  <process.processType>A51</process.processType>
  <sender_MarketParticipant.mRID codingScheme="A01">10X-EXAMPLE---CZ</sender_MarketParticipant.mRID>
  <sender_MarketParticipant.marketRole.type>A04</sender_MarketParticipant.marketRole.type>
  <receiver_MarketParticipant.mRID codingScheme="A01">10X-EXAMPLE-CPOF</receiver_MarketParticipant.mRID>
  <receiver_MarketParticipant.marketRole.type>A34</receiver_MarketParticipant.marketRole.type>
  <createdDateTime>2025-11-02T08:00:00Z</createdDateTime>
  <reserveBid_Period.timeInterval>
    <start>2025-11-02T23:00Z</start>
    <end>2025-11-03T23:00Z</end>
  </reserveBid_Period.timeInterval>
  <domain.mRID codingScheme="A01">10YCZ-CEPS-----N</domain.mRID>
  <Bid_TimeSeries>
    <mRID>example-1</mRID>
    <businessType>B74</businessType>
    <acquiring_Domain.mRID codingScheme="A01">10YCZ-CEPS-----N</acquiring_Domain.mRID>
    <connecting_Domain.mRID codingScheme="A01">10YCZ-CEPS-----N</connecting_Domain.mRID>
    <provider_MarketParticipant.mRID codingScheme="A01">10X-EXAMPLE--BSP</provider_MarketParticipant.mRID>
    <quantity_Measurement_Unit.name>MAW</quantity_Measurement_Unit.name>
    <currency_Unit.name>EUR</currency_Unit.name>
    <price_Measurement_Unit.name>MAW</price_Measurement_Unit.name>
    <divisible>A01</divisible>
    <flowDirection.direction>A01</flowDirection.direction>
    <Period>
      <timeInterval>
        <start>2025-11-03T07:00Z</start>
        <end>2025-11-03T11:00Z</end>
      </timeInterval>
      <resolution>PT4H</resolution>
      <Point>
        <position>1</position>
        <quantity.quantity>20</quantity.quantity>
        <price.amount>4.50</price.amount>
      </Point>
    </Period>
  </Bid_TimeSeries>
</ReserveBid_MarketDocument>

<PAMDataset>
  <PAMRasterBand band="1">
    <Description>Depth (m)</Description>
    <Metadata>
      <MDI key="STATISTICS_MAXIMUM">357</MDI>
      <MDI key="STATISTICS_MEAN">45.997777104173</MDI>
      <MDI key="STATISTICS_MINIMUM">1</MDI>
      <MDI key="STATISTICS_STDDEV">40.047412982129</MDI>
      <MDI key="STATISTICS_VALID_PERCENT">17.9</MDI>
    </Metadata>
  </PAMRasterBand>
</PAMDataset>

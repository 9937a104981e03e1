<?xml version="1.0" encoding="utf-8"?>
<!-- A made-up model, the same as the tables in pond/. Values flagged as estimates are wrong on purpose. -->
<EcoBaseModel>
  <model_descr><model_number>7</model_number><model_name>Étang</model_name><model_year>1990</model_year></model_descr>
  <group_descr>
    <group>
      <group_seq>2</group_seq><group_name>Fleas</group_name><pp>0</pp><gs>0.2</gs>
      <biomass>99</biomass><b_hab_area_input>false</b_hab_area_input>
      <pb>5</pb><pb_input>true</pb_input><qb>99</qb><qb_input>false</qb_input>
      <ee>0.5</ee><ee_input>true</ee_input><ge>0.25</ge><ge_input>true</ge_input><other_mort>-9999</other_mort>
      <diet_descr>
        <diet><prey_seq>3</prey_seq><proportion>0.75</proportion><detritus_fate>0</detritus_fate></diet>
        <diet><prey_seq>4</prey_seq><proportion>0.25</proportion><detritus_fate>1</detritus_fate></diet>
      </diet_descr>
    </group>
    <group>
      <group_seq>1</group_seq><group_name>Pike &amp;amp; perch</group_name><pp>0</pp><gs>0.2</gs>
      <habitat_area>0.5</habitat_area><biomass_habitat_area>20</biomass_habitat_area>
      <biomass>10</biomass><b_hab_area_input>true</b_hab_area_input>
      <pb>1</pb><qb>5</qb><ee>0.99</ee><ee_input>false</ee_input><vbk>-1</vbk>
      <immigration>1</immigration><emigration_rate>0.2</emigration_rate>
      <biomass_accum>0</biomass_accum><biomass_accum_rate>0.1</biomass_accum_rate><diet_imp>0.5</diet_imp>
      <diet_descr>
        <diet><prey_seq>2</prey_seq><proportion>0.5</proportion><detritus_fate>0</detritus_fate></diet>
        <diet><prey_seq>4</prey_seq><proportion>0</proportion><detritus_fate>1</detritus_fate></diet>
      </diet_descr>
    </group>
    <group>
      <group_seq>3</group_seq><group_name>Algae</group_name><pp>1</pp><biomass>10</biomass><pb>100</pb>
      <diet_descr>
        <diet><prey_seq>4</prey_seq><proportion>0</proportion><detritus_fate>0.5</detritus_fate></diet>
      </diet_descr>
    </group>
    <group>
      <group_seq>4</group_seq><group_name>Mud</group_name><pp>2</pp><biomass>100</biomass><pb>0</pb>
      <detritus_import>10</detritus_import><biomass_accum_rate>99</biomass_accum_rate>
    </group>
  </group_descr>
  <fleet_descr>
    <fleet>
      <fleet_seq>1</fleet_seq><fleet_name>Nets</fleet_name><sailing_cost>20</sailing_cost><variable_cost>60</variable_cost>
      <catch_descr>
        <catch><group_seq>1</group_seq><catch_value>4</catch_value><catch_type>total landings</catch_type></catch>
        <catch><group_seq>1</group_seq><catch_value>2</catch_value><catch_type>discards</catch_type></catch>
        <catch><group_seq>1</group_seq><catch_value>0.5</catch_value><catch_type>prop mort</catch_type></catch>
        <catch><group_seq>1</group_seq><catch_value>7</catch_value><catch_type>market</catch_type></catch>
      </catch_descr>
      <discard_fate_descr><discard_fate><group_seq>1</group_seq><amount>0.5</amount></discard_fate></discard_fate_descr>
    </fleet>
  </fleet_descr>
  <stanza_descr/>
</EcoBaseModel>

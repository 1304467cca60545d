<package format="3"><name>skid_description</name></package>
